// What the page's token may do to a job.

/** @import { Job } from "./types.js" */
import { mayManage } from "./access.js";
import { action, actionButton } from "./actions.js";
import { go, replace } from "./address.js";
import { jobPath, post, request } from "./api.js";
import { h } from "./dom.js";
import { forgetJob, putJob } from "./feed.js";
import { isFinished, title } from "./format.js";
import { jobLink } from "./job-parts.js";
import { problem } from "./notices.js";
import { state, update } from "./store.js";

const isOnItsPage = (/** @type {Job} */ job) => `#/${state.path}` === jobLink(job.id);

/** @param {Job} job */
export const deletion = (job) =>
  action(`delete ${job.id}`, async () => {
    await request(jobPath(job.id), { method: "DELETE" });
    if (isOnItsPage(job)) replace(state.listAddress);
    forgetJob(job.id);
  });

/**
 * Says that a job was submitted, which a list with a filter may not show.
 * @param {Job | undefined} job
 */
export const receipt = (job) =>
  job &&
  h("p", { role: "status" }, "Submitted ", h("a", { href: jobLink(job.id) }, title(job.spec)), ".");

/** @param {Job} job */
export function jobActions(job) {
  if (!isFinished(job)) {
    const cancel = action(`cancel ${job.id}`, async () => {
      putJob((await post(`${jobPath(job.id)}/cancel`)).job);
    });
    const buttons = [mayManage(job) && actionButton("Cancel", cancel, "danger")];
    return { buttons, notices: [problem(cancel.error)] };
  }
  const again = action(`run ${job.id} again`, async (requestId) => {
    // The cache would answer a job that has succeeded, and nothing would run.
    const spec = { ...job.spec, recompute: job.spec.recompute || Boolean(job.result) };
    /** @type {{job: Job}} */
    const reply = await post("jobs", { spec, labels: job.labels, requestId });
    if (isOnItsPage(job)) go(jobLink(reply.job.id));
    return reply.job;
  });
  const confirm = action(`ask to delete ${job.id}`, async () => {
    update({ dialog: { kind: "delete", job } });
  });
  return {
    buttons: [
      state.access?.writes && actionButton("Run again", again),
      mayManage(job) && actionButton("Delete", confirm, "danger"),
    ],
    notices: [problem(again.error), problem(deletion(job).error), receipt(again.result)],
  };
}
