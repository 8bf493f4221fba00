// The Settings view.

export function drawSettings() {}
