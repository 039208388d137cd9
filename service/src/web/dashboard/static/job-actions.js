// What the page's token may do to a job.

/** @import { Job } from "./types.js" */
import { access, mayManage } from "./access.js";
import { jobPath, newRequestId, post, request } from "./api.js";
import { button, h } from "./dom.js";
import { feed, isFinished } from "./feed.js";
import { title } from "./format.js";
import { attempt } from "./notices.js";

/**
 * @param {Job} job
 * @param {Element} slot where a failure is shown
 * @param {{submitted?: (job: Job) => unknown, deleted?: () => unknown}} [then]
 */
export function jobActions(job, slot, { submitted, deleted } = {}) {
  const cancel = async () => feed.put((await post(`${jobPath(job.id)}/cancel`)).job);

  let requestId = newRequestId();
  async function runAgain() {
    // The cache would answer a job that has succeeded, and nothing would run.
    const spec = { ...job.spec, recompute: job.spec.recompute || Boolean(job.result) };
    const reply = await post("jobs", { spec, labels: job.labels, requestId });
    requestId = newRequestId();
    feed.add(reply.job);
    submitted?.(reply.job);
  }

  async function remove() {
    if (!(await confirmDeletion(job))) return;
    await request(jobPath(job.id), { method: "DELETE" });
    deleted?.();
    feed.forget(job.id);
  }

  const danger = { class: "danger" };
  if (!isFinished(job)) {
    return [mayManage(job) && button("Cancel", () => attempt(slot, cancel), danger)];
  }
  return [
    access.writes && button("Run again", () => attempt(slot, runAgain)),
    mayManage(job) && button("Delete", () => attempt(slot, remove), danger),
  ];
}

/**
 * @param {Job} job
 * @returns {Promise<boolean>}
 */
function confirmDeletion(job) {
  /** @type {HTMLDialogElement} */
  const dialog = h(
    "dialog",
    { "aria-label": "Delete this job?" },
    h(
      "div",
      { class: "stack" },
      h("h2", {}, "Delete this job?"),
      h("p", {}, title(job.spec)),
      h("p", { class: "muted" }, "Its record and its timings are lost for good. Its digits stay."),
      h(
        "div",
        { class: "actions" },
        button("Keep it", () => dialog.close()),
        button("Delete job", () => dialog.close("delete"), { class: "primary danger" }),
      ),
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) =>
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "delete");
    }),
  );
}
