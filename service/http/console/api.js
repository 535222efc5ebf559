// Talks to the service. Addresses are relative, so that the console also works behind a proxy's prefix.

const TIMEOUT_MS = 120_000;
const dialog = document.querySelector("#sign-in");
let signingIn = null;

/** One page. If there is `more`, `next()` reads the page after it. */
export const get = (path, query = {}, timeout = TIMEOUT_MS) => pageAt(address(path, query), timeout);

async function pageAt(url, timeout) {
  const response = await request(url, timeout);
  const following = nextPage(response);
  return { data: await response.json(), more: following !== null, next: () => pageAt(following, timeout) };
}

/** Every page of a route, as one CSV file. */
export async function download(path, query) {
  const parts = [];
  for (let url = address(path, { ...query, format: "csv" }); url; ) {
    const response = await request(url, TIMEOUT_MS);
    const text = await response.text();
    parts.push(parts.length ? text.slice(text.indexOf("\n") + 1) : text);
    url = nextPage(response);
  }
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob(parts, { type: "text/csv" }));
  link.download = `${path}-${query.day ?? "latest"}${query.at ? `-at-${query.at.replace(/^.*T|:/g, "")}` : ""}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), TIMEOUT_MS);
}

/**
 * Calls `refresh(isCurrent)` again and again, and returns a function that calls it now.
 * A slow answer is asked for less often, so that open consoles cost the service little.
 */
export function poll(refresh, onOutcome, { inBackground = false, shortestPause = () => 1000, longestPause = 5000 } = {}) {
  let timer;
  let turn = 0;
  async function run() {
    clearTimeout(timer);
    const mine = ++turn;
    // It runs again as soon as the tab is shown.
    if (document.hidden && !inBackground) return;
    const started = performance.now();
    let problem = null;
    try {
      await refresh(() => mine === turn);
    } catch (error) {
      problem = error;
    }
    if (mine !== turn) return;
    onOutcome(problem);
    const pause = (performance.now() - started) * 4;
    timer = setTimeout(run, problem ? Math.min(2000, longestPause) : Math.max(Math.min(pause, longestPause), shortestPause()));
  }
  document.addEventListener("visibilitychange", run);
  run();
  return run;
}

function address(path, query) {
  const given = Object.entries(query).filter(([, value]) => value);
  return `v1/${path}?${new URLSearchParams(given)}`;
}

function nextPage(response) {
  const target = response.headers.get("Link")?.match(/(\?.*)>; rel="next"$/)?.[1];
  return target ? new URL(target, response.url) : null;
}

async function request(url, timeout) {
  for (;;) {
    await signingIn;
    const token = sessionStorage.getItem("token");
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetch(url, { headers, signal: AbortSignal.timeout(timeout) });
    if (response.ok) return response;
    if (response.status !== 401) {
      const body = await response.json().catch(() => ({}));
      throw new Error(body.detail ?? `HTTP ${response.status}`, { cause: response.status });
    }
    if (token === sessionStorage.getItem("token")) signingIn ??= signIn(token !== null);
  }
}

async function signIn(refused) {
  const field = dialog.querySelector("input");
  dialog.querySelector("#sign-in-problem").hidden = !refused;
  dialog.showModal();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  if (field.validity.valid) sessionStorage.setItem("token", field.value.trim());
  field.value = "";
  signingIn = null;
}
