// What this page's token may do. The server decides; this only keeps useless controls out of sight.
// Anyone may ask, so the answer also shows whether the server is there.

/** @import { Access, Job } from "./types.js" */
import { get, hasStatus } from "./api.js";
import { dropAll, refresh } from "./queries.js";
import { state, update } from "./store.js";

/** A server that takes longer to answer counts as away. */
const PATIENCE = 10_000;

/** @param {Job} job */
export const mayManage = (job) =>
  Boolean(
    state.access?.administers || (state.access?.writes && job.client === state.access.client),
  );

/** Someone who may read digits that are open to all, and nothing else. */
export const isVisitor = () => Boolean(state.access?.readsDigits && !state.access.readsJobs);

/** @type {string | undefined} the token that is being asked about */
let asking;

export async function readAccess() {
  const { token } = state;
  if (asking === token) return;
  asking = token;
  /** @type {{access?: Access, error?: unknown}} */
  const { access, error } = await get("access", {}, AbortSignal.timeout(PATIENCE)).then(
    (access) => ({ access }),
    (error) => (hasStatus(error, 401) ? { access: {} } : { error }),
  );
  if (asking === token) asking = undefined;
  if (token !== state.token) return;
  if (access && JSON.stringify(access) !== JSON.stringify(state.access)) setAccess(access);
  else if (access && state.outage) refresh();
  if (error || state.outage) update({ outage: error });
}

/**
 * What the old rights showed or offered must go. What was typed into a form stays.
 * @param {Access} [access] is left out while it is not known
 */
export function setAccess(access) {
  dropAll();
  update({ access, dialog: undefined });
}
