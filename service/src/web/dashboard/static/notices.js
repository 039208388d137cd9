// Empty and error states.

/** @import { Child } from "./dom.js" */
import { ApiError } from "./api.js";
import { button, fill, h } from "./dom.js";
import { feed } from "./feed.js";
import { askForToken, token } from "./token.js";

/**
 * @param {string} heading
 * @param {...Child} children
 */
export function empty(heading, ...children) {
  return h("div", { class: "empty" }, h("strong", {}, heading), h("p", {}, ...children));
}

/** @param {unknown} error */
export function explain(error) {
  if (error instanceof ApiError && error.status === 401) {
    return token() ? "The server does not know that token." : "This server needs a token.";
  }
  const text = error instanceof Error ? error.message : String(error);
  return text.replace(/^[a-z]/, (first) => first.toUpperCase()).replace(/[^.?]$/, "$&.");
}

/** @param {unknown} error */
export function problem(error) {
  const needsToken = error instanceof ApiError && error.reason.startsWith("TOKEN_");
  return h(
    "div",
    { class: "problem", role: "alert" },
    h("span", {}, explain(error)),
    needsToken && button("Enter a token", () => askForToken(explain(error))),
  );
}

/**
 * Runs something that the user asked for, and shows in `slot` if it fails.
 * @param {Element} slot
 * @param {() => Promise<unknown>} action
 */
export async function attempt(slot, action) {
  try {
    fill(slot);
    await action();
  } catch (error) {
    if (!(error instanceof DOMException && error.name === "AbortError")) fill(slot, problem(error));
  }
}

/**
 * Loads what a view needs. If that fails, it tries again whenever the server is back.
 * @param {Element} slot
 * @param {AbortSignal} signal
 * @param {() => Promise<unknown>} action
 */
export async function load(slot, signal, action) {
  try {
    await action();
    fill(slot);
  } catch (error) {
    if (signal.aborted) return;
    const waiting = new AbortController();
    const retry = () => {
      waiting.abort();
      return signal.aborted || load(slot, signal, action);
    };
    const notice = problem(error);
    if (!(error instanceof ApiError) || error.status === 0 || error.status >= 429) {
      notice.append(button("Try again", retry));
      feed.addEventListener("caught-up", retry, { signal: waiting.signal });
    }
    fill(slot, notice);
  }
}
