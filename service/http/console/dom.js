// Builds the page. Strings only ever become text nodes, so a venue's text cannot become markup.

export const $ = (selector) => document.querySelector(selector);

export function el(tag, attributes, ...children) {
  const node = document.createElement(tag);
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

/** Each column is {title, cell(row)}, and may have `number` and the name of a field to `sort` by. */
export function table(columns, rows, { rowClass = () => "", sorted = {} } = {}) {
  const align = (column) => (column.number ? "number" : "");
  const heading = (column) =>
    el(
      "th",
      { class: align(column), scope: "col", "aria-sort": column.sort && column.sort === sorted.by ? sorted.direction : null },
      column.sort ? el("button", { "data-sort": column.sort }, column.title) : column.title,
    );
  const line = (row) => el("tr", rowClass(row), columns.map((column) => el("td", align(column), column.cell(row))));
  return el("table", "", el("thead", "", el("tr", "", columns.map(heading))), el("tbody", "", rows.map(line)));
}

function present(children) {
  return children.flat(Infinity).filter((child) => child || child === 0);
}

function sameShell(old, node) {
  if (!(old instanceof Element && node instanceof Element)) return false;
  // What the reader has unfolded stays so.
  if (old.tagName === "DETAILS" && node.tagName === "DETAILS") node.open = old.open;
  return old.cloneNode().isEqualNode(node.cloneNode());
}
