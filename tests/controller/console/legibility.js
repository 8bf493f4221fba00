// What legibility.py measures, in the page. Each check gives a list of sentences, one for a fault.
(() => {
  const SLACK_PX = 1;
  const LABEL_GAP_PX = 4;
  const FINGER_PX = 44;
  const LEAST_ROOM = 0.55;

  const style = (element) => getComputedStyle(element);
  const box = (element) => element.getBoundingClientRect();
  const said = (node) => {
    const element = node instanceof Text ? node.parentElement : node;
    return `"${node.textContent.trim().slice(0, 70)}" in ${described(element)}`;
  };
  const described = (element) =>
    element.localName + (element.id ? `#${element.id}` : ["", ...element.classList].join("."));
  const shown = (element) =>
    element.checkVisibility({ visibilityProperty: true }) && !element.closest(".unseen, option");
  const upFrom = (element) => (element ? [element, ...upFrom(element.parentElement)] : []);
  const scrolls = (element) => /auto|scroll/.test(style(element).overflowY);
  const floats = (element) => /fixed|sticky/.test(style(element).position);
  const verdict = () => document.querySelector("#strip > :first-child");

  /** A line's box has room above and below its letters, which lines that are set close share. */
  function ink(node, from = 0, to = node.length) {
    const range = new Range();
    range.setStart(node, from);
    range.setEnd(node, to);
    return [...range.getClientRects()]
      .filter(({ width }) => width > 0)
      .map(({ x, y, width, height }) => new DOMRect(x, y + 0.15 * height, width, 0.7 * height));
  }

  function texts(root) {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
    const found = [];
    while (walker.nextNode()) found.push(walker.currentNode);
    return found.filter((node) => node.data.trim() && shown(node.parentElement));
  }

  const across = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left);
  const down = (a, b) => Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
  const within = (inner, outer) =>
    across(inner, outer) >= inner.width - SLACK_PX && down(inner, outer) >= inner.height - SLACK_PX;

  /** The boxes that a text must keep within: those that would cut it, and those drawn round it. */
  function bounds(node) {
    const around = upFrom(node.parentElement);
    const bounding = (each) =>
      /hidden|clip/.test(style(each).overflow) || each.matches(".panel, .banner, button, .tag");
    const end = around.findIndex((element) => scrolls(element) || element === document.body);
    return around.slice(0, end).filter(bounding).map(box);
  }

  /** A bar of the plan leaves out whole the words that it has no room for. */
  const leftOut = (node) => {
    const bar = node.parentElement.closest(".bar");
    return bar && ink(node).every((line) => down(line, box(bar)) <= 0);
  };

  function cut(root) {
    const isCut = (node) =>
      bounds(node).some((outer) => ink(node).some((line) => !within(line, outer)));
    return texts(root)
      .filter((node) => isCut(node) && !leftOut(node))
      .map((node) => `cut off: ${said(node)}`);
  }

  /** A list's chosen entry has no boxes to measure. It either wraps, or needs its own width. */
  function cutChoices(root) {
    const pen = new OffscreenCanvas(1, 1).getContext("2d");
    const isCut = (select) => {
      const { fontSize, fontFamily, paddingLeft, paddingRight, textWrapMode } = style(select);
      if (textWrapMode === "wrap") return select.scrollHeight > select.clientHeight + SLACK_PX;
      pen.font = `${fontSize} ${fontFamily}`;
      const room = select.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight);
      return pen.measureText(select.selectedOptions[0].text).width > room;
    };
    return [...root.querySelectorAll("select")]
      .filter((select) => shown(select) && select.selectedOptions.length && isCut(select))
      .map((select) => `cut off: ${said(select.selectedOptions[0])}`);
  }

  function overlapping(root) {
    const lines = texts(root)
      .filter((node) => !leftOut(node))
      .flatMap((node) => {
        // Text may pass under what is pinned, and out of a box that scrolls.
        const layer = upFrom(node.parentElement).find((each) => scrolls(each) || floats(each));
        const placed = style(node.parentElement).position === "absolute";
        return ink(node).map((line) => ({ node, line, layer, placed }));
      });
    const meet = (a, b) =>
      a.node !== b.node &&
      a.layer === b.layer &&
      down(a.line, b.line) > 0 &&
      across(a.line, b.line) > (a.placed || b.placed ? -LABEL_GAP_PX : SLACK_PX);
    return lines.flatMap((a, at) =>
      lines
        .slice(at + 1)
        .filter((b) => meet(a, b))
        .map((b) => `run together: ${said(a.node)} and ${said(b.node)}`),
    );
  }

  /** A name that a script has shortened, to what could be either of two. */
  function ambiguous(root, names) {
    const fits = (text) => {
      const [start, end] = text.split("…");
      return names.filter((name) => name.startsWith(start) && name.endsWith(end)).length;
    };
    return texts(root)
      .filter((node) => node.data.includes("…") && fits(node.data.trim()) > 1)
      .map((node) => `could be several boilers: ${said(node)}`);
  }

  function sideways(root) {
    const wide = (element) => element.scrollWidth > element.clientWidth + SLACK_PX;
    const boxes = [...upFrom(root), ...root.querySelectorAll("*")].filter(
      (each) => each === document.documentElement || scrolls(each) || each.matches(".panel"),
    );
    return boxes.filter(wide).map((each) => `too wide: ${described(each)}`);
  }

  /** The plan's lines and bars have no text to be found by. */
  function spilt(root) {
    return [...root.querySelectorAll(".timeline .track > *")]
      .filter((each) => shown(each) && !within(box(each), box(each.closest(".panel"))))
      .map((each) => `out of its panel: ${described(each)}`);
  }

  function small(root) {
    const inASentence = (target) => style(target).display === "inline" && target.closest("p");
    return [...root.querySelectorAll("a, button, select, label, summary")]
      .filter((target) => shown(target) && !inASentence(target))
      .filter((target) => Math.min(box(target).width, box(target).height) < FINGER_PX)
      .map((target) => `too small for a finger: ${said(target)}`);
  }

  /** A modal dialog makes the rest inert, so at a place that it leaves free only the root is hit. */
  function verdictHidden() {
    const screen = new DOMRect(0, 0, innerWidth, innerHeight);
    const lines = texts(verdict()).flatMap((node) => ink(node));
    if (!lines.length || !lines.every((line) => within(line, screen)))
      return ["the verdict is off the screen"];
    const modal = document.querySelector(":modal");
    const free = (hit) => verdict().contains(hit) || (modal && hit === document.documentElement);
    return lines
      .flatMap(({ left, right, top, bottom }) =>
        [left, (left + right) / 2, right - 1].flatMap((x) =>
          [top, bottom].map((y) => document.elementFromPoint(x, y)),
        ),
      )
      .filter((hit) => !free(hit))
      .map((hit) => `the verdict is under ${described(hit)}`);
  }

  function cramped() {
    const dialog = document.querySelector(":modal");
    if (dialog && !within(box(dialog), new DOMRect(0, 0, innerWidth, innerHeight)))
      return [`off the screen: ${described(dialog)}`];
    if (dialog) return [];
    const main = document.querySelector("main");
    const pinned = [...document.querySelectorAll("body > header, body > header *")].filter(floats);
    const room = scrolls(main)
      ? main.clientHeight
      : pinned.reduce((left, each) => left - box(each).height, innerHeight);
    return room < LEAST_ROOM * innerHeight ? [`the frame leaves ${Math.round(room)} px`] : [];
  }

  /** Whatever a check finds at the top, the middle and the end of the page. */
  function whileScrolling(check) {
    const scrollers = [document.documentElement, document.querySelector("main")];
    const before = scrollers.map((each) => each.scrollTop);
    const found = [0, 0.5, 1].flatMap((part) => {
      for (const each of scrollers) each.scrollTop = part * (each.scrollHeight - each.clientHeight);
      return check();
    });
    scrollers.forEach((each, at) => (each.scrollTop = before[at]));
    return found;
  }

  return {
    async faults({ names, selector }) {
      // A chart takes its size as the next frame is drawn.
      await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
      const roots = [...document.querySelectorAll(selector)].filter(shown);
      if (!roots.length) return [`nothing is shown of ${selector}`];
      const checks = [cut, cutChoices, overlapping, ambiguous, sideways, spilt, small];
      const found = roots.flatMap((root) => checks.flatMap((check) => check(root, names)));
      return [...new Set([...found, ...whileScrolling(verdictHidden), ...cramped()])];
    },

    asRead(element) {
      const letters = (node) => {
        const outers = bounds(node);
        const whole = (line) => outers.every((outer) => within(line, outer));
        return node.data.split("").filter((_, at) => ink(node, at, at + 1).every(whole));
      };
      return texts(element).flatMap(letters).join("");
    },
  };
})()
