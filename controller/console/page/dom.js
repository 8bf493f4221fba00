// Views describe elements with `h`, and `patch` changes only what differs. An element that stays is
// the same element, so it keeps its focus and selection. Strings only ever become text nodes.

const SVG = "http://www.w3.org/2000/svg";
const described = new WeakMap();

export const byId = (id) => document.getElementById(id);

/** `h("li.move", { key, class, style, onclick, ...attributes }, ...children)`; props may be left out. */
export function h(selector, ...children) {
  const first = children[0];
  const props = first?.constructor === Object && !first.selector ? children.shift() : {};
  return { selector, props, children };
}

export function patch(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, children);
  if (focused !== document.activeElement) {
    // Moving an element blurs it. If it has gone, the keyboard at least stays near.
    (focused.isConnected ? focused : parent.closest("[tabindex]"))?.focus({ preventScroll: true });
  }
}

function patchChildren(parent, children) {
  const wanted = keyed(children);
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const key = described.get(node)?.key;
    if (wanted.has(key)) kept.set(key, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [key, child] of wanted) {
    const node = kept.get(key) ?? create(child, parent);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    if (child.selector) {
      patchProps(node, child, described.get(node)?.props ?? {});
      patchChildren(node, child.children);
    } else if (node.data !== String(child)) node.data = child;
    described.set(node, { key, props: child.props });
  }
}

function keyed(children) {
  const counts = new Map();
  const wanted = new Map();
  for (const child of children.flat(Infinity)) {
    if (child == null || child === false || child === "") continue;
    const kind = `${child.selector ?? ""} ${child.props?.key ?? ""}`;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    wanted.set(`${counts.get(kind)} ${kind}`, child);
  }
  return wanted;
}

function create({ selector }, parent) {
  if (!selector) return document.createTextNode("");
  const [tag] = selector.split(".");
  const drawn = tag === "svg" || parent.namespaceURI === SVG;
  return drawn ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function patchProps(node, { selector, props }, old) {
  const classes = [...selector.split(".").slice(1), props.class].flat().filter(Boolean);
  const all = { ...props, class: classes.join(" ") || null };
  for (const name of Object.keys({ ...old, ...all })) {
    const value = all[name] ?? false;
    if (name === "key") continue;
    if (name === "style") {
      // The content security policy allows styles through the object model only.
      for (const [property, to] of Object.entries(value)) node.style.setProperty(property, to);
    } else if (name.startsWith("on")) node[name] = value || null;
    else if (value === false) node.removeAttribute(name);
    else if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  }
}
