// The Reports view.

export function drawReports() {}
