// The API's messages in proto3 JSON: a field with its default value is left out, a 64-bit number
// is a string, and a duration is a string such as "1.5s". Only the type checker reads this file.

/**
 * @typedef {object} Spec
 * @property {string} digits
 * @property {string} value
 * @property {number} radix
 * @property {string} [algorithm]
 * @property {string} [verifyWith]
 * @property {boolean} [recompute]
 * @property {number} [priority]
 * @property {string} [timeout]
 * @property {string} [start]
 */

/**
 * @typedef {object} Job
 * @property {string} id
 * @property {Spec} spec
 * @property {string} state
 * @property {string} createTime
 * @property {string} [endTime]
 * @property {number} [attempt]
 * @property {string} [algorithm]
 * @property {string} [waitReason]
 * @property {string} [checkCaveat]
 * @property {string} [requestId]
 * @property {string} [client]
 * @property {number} [savedFraction]
 * @property {Record<string, string>} [labels]
 * @property {{phase?: string, fraction?: number, remaining?: string, swapBytes?: string}} [progress]
 * @property {Result} [result]
 * @property {{reason: string, message: string}} [error]
 */

/**
 * @typedef {object} Result
 * @property {string} head
 * @property {string} tail
 * @property {string} sha256
 * @property {string} [digits]
 * @property {boolean} [cached]
 * @property {string} [sourceJobId]
 * @property {string} [computeTime]
 * @property {string} [version]
 * @property {string} [kernel]
 * @property {number} [threads]
 * @property {string} [swapBytes]
 * @property {string} [swapWrittenBytes]
 * @property {string[]} [checks]
 * @property {{phase: string, duration?: string}[]} [phases]
 */

/**
 * @typedef {object} Row
 * @property {string} [firstStep]
 * @property {string} [lastStep]
 * @property {string} [duration]
 * @property {string} [correctDigits]
 * @property {string} [approximation]
 * @property {string} [upperBound]
 */

/**
 * @typedef {object} Algorithm
 * @property {string} name
 * @property {string} description
 * @property {string} [example]
 * @property {{value: string, convergence: string, maxDigits?: string, isDefault?: boolean}[]} values
 */

/**
 * An algorithm for one value. Only a constant's limit is known.
 * @typedef {Algorithm & {convergence?: string, maxDigits?: string, isDefault?: boolean}} Offer
 */

/**
 * @typedef {object} Worker
 * @property {string} id
 * @property {string} [host]
 * @property {string} [version]
 * @property {string} [kernel]
 * @property {number} [slots]
 * @property {number} [threads]
 * @property {string} [memoryBytes]
 * @property {string} [swapBytes]
 * @property {string} [swapUsedBytes]
 * @property {string} [startTime]
 * @property {string[]} [jobIds]
 */

/**
 * @typedef {object} Access
 * @property {string} [client]
 * @property {boolean} [readsDigits]
 * @property {boolean} [readsJobs]
 * @property {boolean} [writes]
 * @property {boolean} [administers]
 */

/**
 * ListJobs' filters, but with states as the page names them: "failed".
 * @typedef {object} Filter
 * @property {string[]} [states]
 * @property {string} [value]
 * @property {string} [algorithm]
 * @property {string[]} [labels]
 * @property {string} [client]
 * @property {string} [id]
 * @property {boolean} [hideCached]
 */

/** @typedef {"queued" | "running" | "succeeded" | "failed" | "cancelled"} State */
/** @typedef {{id: string, place?: string, waitReason?: string}} Standing */
/** @typedef {Partial<Record<State, string>> & {jobs?: Standing[]}} Queue */
/** @typedef {{value: string, radix: number, digits: string}} Cached */
/** @typedef {{text?: string, holds?: boolean, error?: {reason: string, message: string}}} Evaluation */
/** @typedef {{job?: Job, deletedId?: string, caughtUp?: boolean}} Change */
/** @typedef {Record<string, string | number | boolean | string[] | undefined>} Query */

export {};
