// Builds the page. Strings only ever become text nodes, so a venue's text cannot become markup.

export const $ = (selector) => document.querySelector(selector);

export const el = (tag, ...rest) => filled(document.createElement(tag), ...rest);
export const svg = (tag, ...rest) => filled(document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

function filled(node, attributes, ...children) {
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes } : attributes)) {
    // The content security policy allows styles from scripts, but not style attributes.
    if (name === "style") node.style.cssText = value;
    else if (value !== "" && value !== null) node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

export const pill = (tone, text) => el("span", `pill ${tone}`, text);
export const spacer = () => el("span", "spacer");
export const empty = (text) => el("p", "empty", text);
export const tab = (value, isChosen, ...title) => el("button", { type: "button", value, "aria-pressed": String(isChosen) }, title);

/** Changes only what differs, so that scrolling, focus and selected text survive a refresh. */
export function show(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (sameShell(old, node)) show(old, ...node.childNodes);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// Rows hold still while the pointer moves over them, or a click could land on another order.
const HOLD_MS = 3000;
const holds = new Map();

export function showUnlessPointedAt(body, query, content) {
  if (!holds.has(body)) {
    holds.set(body, { asked: null, until: 0 });
    body.addEventListener("pointermove", () => (holds.get(body).until = performance.now() + HOLD_MS));
  }
  const hold = holds.get(body);
  const asked = JSON.stringify(query);
  if (hold.asked === asked && body.matches(":hover") && performance.now() < hold.until) return;
  hold.asked = asked;
  show(body, content);
}

export function offer(select, anyTitle, values) {
  const chosen = select.value;
  show(select, new Option(anyTitle, ""), values.map((value) => new Option(value, value)));
  if (select.value !== chosen) select.value = values.includes(chosen) ? chosen : "";
}

/** Each column is {title, cell(row)}. It may be a `number`, be `minor` (left off a narrow screen), and name a field to `sort` by. */
export function table(columns, rows, { rowClass = () => "", sorted = {} } = {}) {
  const classes = (column) => ["number", "minor"].filter((name) => column[name]).join(" ");
  const heading = (column) =>
    el(
      "th",
      { class: classes(column), scope: "col", "aria-sort": column.sort && column.sort === sorted.by ? sorted.direction : null },
      column.sort ? el("button", { "data-sort": column.sort }, column.title) : column.title,
    );
  const line = (row) => el("tr", rowClass(row), columns.map((column) => el("td", classes(column), column.cell(row))));
  return el("table", "", el("thead", "", el("tr", "", columns.map(heading))), el("tbody", "", rows.map(line)));
}

function present(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

function sameShell(old, node) {
  if (!(old instanceof Element && node instanceof Element)) return false;
  // What the reader has unfolded stays so.
  if (old.tagName === "DETAILS" && node.tagName === "DETAILS") node.open = old.open;
  // A button that is replaced loses the keyboard's focus.
  if (old.matches("[aria-pressed]") && node.matches("[aria-pressed]")) old.setAttribute("aria-pressed", node.getAttribute("aria-pressed"));
  return old.cloneNode().isEqualNode(node.cloneNode());
}
