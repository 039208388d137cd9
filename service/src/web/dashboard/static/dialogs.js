// The dialog that the store names, if any.

/** @import { Child } from "./dom.js" */
/** @import { Job } from "./types.js" */
import { actionButton } from "./actions.js";
import { button, checkbox, form, muted, stack, textField } from "./controls.js";
import { h } from "./dom.js";
import { title } from "./format.js";
import { deletion } from "./job-actions.js";
import { problem, tokenAdvice } from "./notices.js";
import { cell, state, update } from "./store.js";
import { forgetToken, keepToken } from "./token.js";

const ABOUT_TOKENS = "A read token shows jobs and digits. A write token also submits and cancels.";

export function dialog() {
  const { dialog } = state;
  if (dialog?.kind === "token") return tokenDialog();
  return dialog && !state.deleted.has(dialog.job.id) && deleteDialog(dialog.job);
}

/** Closing the element first gives the focus back to the control that opened it. */
function close() {
  document.querySelector("dialog")?.close();
  update({ dialog: undefined });
}

/**
 * @param {string} name
 * @param {...Child} children
 */
function modal(name, ...children) {
  const onmount = (/** @type {HTMLDialogElement} */ element) => element.showModal();
  const { dialog } = state;
  const onclose = () => state.dialog === dialog && close();
  return h(
    "dialog",
    { key: name, "aria-label": name, onmount, onclose },
    stack(h("h2", {}, name), children),
  );
}

function tokenDialog() {
  const typed = cell("token", "");
  const remembers = cell("remembers the token", false, "lasting");
  const mistake = cell("token's mistake", /** @type {unknown} */ (undefined));
  function submit() {
    const token = typed.value.trim();
    if (!/^[!-~]+$/.test(token)) return mistake.set("A token is printable ASCII, with no spaces.");
    mistake.set(undefined);
    typed.set("");
    keepToken(token, remembers.value);
  }
  return modal(
    "Access token",
    muted(state.access?.readsDigits && state.token ? ABOUT_TOKENS : tokenAdvice()),
    form(
      submit,
      { class: "stack" },
      textField("Token", typed, { type: "password" }),
      problem(mistake.value),
      checkbox("Remember on this device", remembers),
      h(
        "div",
        { class: "actions" },
        h("button", { class: "primary" }, "Use token"),
        state.token && button("Forget token", forgetToken),
        button("Not now", close),
      ),
    ),
  );
}

/** @param {Job} job */
function deleteDialog(job) {
  function start() {
    close();
    deletion(job).start();
  }
  return modal(
    "Delete this job?",
    h("p", {}, title(job.spec)),
    muted("Its record and its timings are lost for good. Its digits stay."),
    h(
      "div",
      { class: "actions" },
      button("Keep it", close),
      actionButton("Delete job", { start }, "primary danger"),
    ),
  );
}
