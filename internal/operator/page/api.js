// The two calls to the server, and the token that may go with them.

const TIMEOUT_MS = 5000;

let token = "";

// The token comes in the fragment, which no request carries, and leaves the address bar, which a projector shows.
function takeToken() {
  const given = location.hash.match(/^#token=([\w.~+\/=-]+)$/)?.[1];
  if (given) {
    token = given;
    history.replaceState(null, "", location.pathname);
  }
  try {
    if (given) sessionStorage.setItem("token", token);
    token = sessionStorage.getItem("token") ?? "";
  } catch {
    // Without storage the token lasts until the page is reloaded.
  }
}
takeToken();
addEventListener("hashchange", takeToken);

async function call(path, { headers = {}, ...options } = {}) {
  if (token) headers.Authorization = `Bearer ${token}`;
  const response = await fetch(path, { ...options, headers, signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => {
    throw new Error("the dashboard’s server does not answer");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export const fetchState = () => call("api/state");

export const sendChange = (change) =>
  call("api/change", { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(change) });
