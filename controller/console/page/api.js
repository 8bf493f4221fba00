// Requests to the service. Each has a deadline, and fails with a sentence for the operator.

const USUAL_MS = 10_000;

export const UNREACHABLE = "The service cannot be reached.";

export class RequestError extends Error {
  /** `code` is the HTTP status, or null where no answer came. */
  constructor(message, code = null) {
    super(message);
    this.code = code;
  }

  /** Only a 4xx says for certain that the request has changed nothing. */
  get refused() {
    return this.code >= 400 && this.code < 500;
  }
}

export async function request(method, path, { body, headers, withinMs = USUAL_MS } = {}) {
  let response, text;
  try {
    response = await fetch(path, {
      method,
      cache: "no-store",
      headers: method === "GET" ? {} : { "Content-Type": "application/json", ...headers },
      body: method === "POST" ? JSON.stringify(body ?? {}) : undefined,
      signal: AbortSignal.timeout(withinMs),
    });
    text = await response.text();
  } catch (error) {
    const late = error.name === "TimeoutError" || error.name === "AbortError";
    throw new RequestError(late ? "The service does not answer." : UNREACHABLE);
  }
  // A proxy's page of apology is no answer of the service's, whatever its status.
  const answer = text && response.headers.get("Content-Type")?.includes("json") && JSON.parse(text);
  if (response.ok && (answer || !text)) return answer;
  const detail = typeof answer?.detail === "string" && answer.detail;
  throw new RequestError(
    detail || `The answer is unusable (HTTP ${response.status}).`,
    response.status,
  );
}

/** For a `catch`: the sentence to show. Any other error is a bug, and is passed on. */
export function sentence(error) {
  if (error instanceof RequestError) return error.message;
  throw error;
}
