// A list of jobs.

/** @import { Child } from "./dom.js" */
/** @import { Job, Standing } from "./types.js" */
import { muted } from "./controls.js";
import { h, markupCache } from "./dom.js";
import { duration, isFinished, moment, seconds, title } from "./format.js";
import { jobActions } from "./job-actions.js";
import { badge, jobLink, method, progressMeter, shortId, tags } from "./job-parts.js";

const cached = markupCache();

/**
 * @param {Job[] | undefined} jobs
 * @param {Child} nothing shown when there is no job
 * @param {Map<string, Standing>} [places]
 */
export function jobList(jobs, nothing, places) {
  const items = jobs?.map((job) => item(job, places?.get(job.id)));
  const content = items?.length ? h("ul", { class: "jobs" }, items) : nothing;
  // A cancelled or deleted job takes its button along, and this region then gets the focus.
  return h("div", { tabindex: -1 }, jobs ? content : muted("Not known yet."));
}

/**
 * @param {Job} job
 * @param {Standing} [standing]
 */
function item(job, standing) {
  const { buttons, notices } = jobActions(job);
  const { result, error, endTime = job.createTime } = job;
  const outcome =
    error?.reason ??
    (!result?.cached && result?.computeTime && duration(seconds(result.computeTime)));
  const build = () =>
    h(
      "li",
      { key: job.id },
      h(
        "div",
        { class: "what" },
        h("a", { href: jobLink(job.id) }, title(job.spec)),
        h(
          "div",
          { class: "details" },
          h("span", {}, method(job)),
          h("time", { datetime: endTime }, moment(endTime)),
          h("span", { class: "id", title: job.id }, shortId(job.id)),
          tags(job),
        ),
      ),
      outcome && h("span", { class: "outcome" }, outcome),
      h("div", { class: "state" }, badge(job)),
      h("div", { class: "actions" }, buttons),
      !isFinished(job) && progressMeter(job, standing),
      h("div", { class: "notices" }, notices),
    );
  // Only a queued job's item is worth keeping, since there may be thousands that do not change.
  return isFinished(job) ? build() : cached(job, [standing, buttons, notices], build);
}
