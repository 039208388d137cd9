// Empty and error states.

/** @import { Child } from "./dom.js" */
import { ApiError, hasStatus, isTransient } from "./api.js";
import { button } from "./controls.js";
import { h } from "./dom.js";
import { counted, grouped } from "./format.js";
import { state, update } from "./store.js";

/**
 * @param {string} heading
 * @param {Child} [advice]
 */
export const empty = (heading, advice) =>
  h("div", { class: "empty" }, h("strong", {}, heading), advice && h("p", {}, advice));

/**
 * The server words these for whoever writes its tokens file.
 * @type {Record<string, (limit: number) => string>}
 */
const QUOTAS = {
  DIGITS_QUOTA: (limit) => `Your quota ends at digit ${grouped(limit)}.`,
  QUEUE_QUOTA: (limit) =>
    `Your quota allows ${counted(limit, "queued job")}. Wait until one starts, or cancel one.`,
  STREAMS_QUOTA: (limit) =>
    `Your quota allows ${counted(limit, "open stream")}. This page goes live as soon as one closes.`,
};

/** Only these first words get a capital. Any other may be a name, such as bbp or arctan(x). */
const PLAIN_WORD =
  /^(an?|all|expected|it|job|no|not|nothing|only|position|the|there|this|unknown) /;

export const tokenAdvice = () =>
  state.token ? "The server does not know that token." : "This server needs a token.";

/** @param {unknown} error */
export function explain(error) {
  if (hasStatus(error, 401)) return tokenAdvice();
  const quota = error instanceof ApiError && error.limit && QUOTAS[error.reason];
  if (quota) return quota(Number(error.limit));
  const text = error instanceof Error ? error.message : String(error);
  const capital = (/** @type {string} */ word) => word.charAt(0).toUpperCase() + word.slice(1);
  return text.replace(PLAIN_WORD, capital).replace(/[^.?]$/, "$&.");
}

export const askForToken = () => update({ dialog: { kind: "token" } });

/**
 * An alert, if there is an error.
 * @param {unknown} error
 */
export function problem(error) {
  const needsToken = error instanceof ApiError && error.reason.startsWith("TOKEN_");
  return (
    error !== undefined &&
    h(
      "div",
      { class: "problem", role: "alert" },
      h("span", {}, explain(error)),
      needsToken && button("Enter a token", askForToken),
    )
  );
}

/**
 * Why a reply is missing. In an outage the page's own notice says so, once for all.
 * @param {{error?: unknown}} reply
 */
export const failure = ({ error }) => !(state.outage && isTransient(error)) && problem(error);
