"""Real touches in Chromium, which scroll, cancel and feign a mouse as a tablet's do."""

_STEPS = 4


class Fingers:
    """On one element. A place is a pair of parts of its width and height."""

    def __init__(self, element):
        self.element = element
        self._session = element.page.context.new_cdp_session(element.page)

    def tap(self, x, y=0.5):
        self.drag([(x, y)], [(x, y)])

    def pan(self, from_x, to_x):
        self.drag([(from_x, 0.5)], [(to_x, 0.5)])

    def pinch(self, from_xs, to_xs):
        self.drag(*([(x, 0.5) for x in xs] for xs in (from_xs, to_xs)))

    def drag(self, starts, ends):
        self.element.evaluate("element => element.scrollIntoView({ block: 'center' })")
        box = self.element.bounding_box()

        def send(kind, places):
            points = [
                {"id": n, "x": box["x"] + x * box["width"], "y": box["y"] + y * box["height"]}
                for n, (x, y) in enumerate(places)
            ]
            self._session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

        send("touchStart", starts)
        for step in range(1, _STEPS + 1) if starts != ends else ():
            part = step / _STEPS
            send(
                "touchMove",
                [
                    (x + part * (to_x - x), y + part * (to_y - y))
                    for (x, y), (to_x, to_y) in zip(starts, ends, strict=True)
                ],
            )
        send("touchEnd", [])
        self.element.page.evaluate("new Promise(requestAnimationFrame)")
