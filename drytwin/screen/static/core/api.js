// Requests to the twin.

/** A message for the operator, as opposed to a fault in the page. */
export class Problem extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

async function request(path, settings, patienceSeconds, silence) {
  let response, content;
  try {
    response = await fetch(path, { ...settings, signal: AbortSignal.timeout(patienceSeconds * 1000) });
    content = response.headers.get("content-type") === "application/json" ? await response.text() : "";
  } catch {
    throw new Problem(silence);
  }
  const answer = content ? JSON.parse(content) : null;
  if (!response.ok) throw new Problem(answer?.detail ?? `The twin failed (HTTP ${response.status}).`, response.status);
  return answer;
}

function address(path, query = {}) {
  const pairs = Object.entries(query).flatMap(([name, given]) => [given ?? []].flat().map((value) => [name, value]));
  return pairs.length ? `${path}?${new URLSearchParams(pairs)}` : path;
}

/** The address of a report or an export, with the times and numbers of this browser. */
export const documentAddress = (path, query) =>
  address(path, {
    ...query,
    zone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    decimal_comma: (0.5).toLocaleString().includes(",") || null,
  });

export const get = (path, query, patienceSeconds = 30) =>
  request(address(`api/${path}`, query), {}, patienceSeconds, "The twin does not answer.");

export const send = (path, body = {}, method = "POST") =>
  request(
    `api/${path}`,
    { method, headers: { "content-type": "application/json" }, body: JSON.stringify(body) },
    75,
    "The twin did not answer. Check on the screen whether the action took effect before you repeat it.",
  );

/** For requests that the page repeats by itself: the banner already tells of a lost connection. */
export function ignoreProblem(error) {
  if (!(error instanceof Problem)) throw error;
}
