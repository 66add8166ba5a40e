// The shapes that openapi.json describes.

/**
 * @typedef {number | string | boolean | null | (number | string)[]} Value
 *
 * @typedef {object} Sample
 * @property {string} name
 * @property {Value} value
 * @property {string} unit
 * @property {string} time
 * @property {string} severity
 * @property {string} status
 * @property {string} [reason]
 * @property {number[]} [shape]
 * @property {number[]} [whole_shape]
 *
 * @typedef {object} Description
 * @property {string} type
 * @property {string} role
 * @property {string} device
 * @property {string} description
 * @property {boolean} writable
 * @property {boolean} may_write
 * @property {boolean} [event]
 * @property {string} [alias]
 * @property {string} [element]
 * @property {string[]} [labels]
 * @property {number} [precision]
 * @property {number} [min]
 * @property {number} [max]
 *
 * @typedef {Sample & Description} Channel
 *
 * @typedef {object} Device
 * @property {string} name
 * @property {string} driver
 * @property {string} description
 * @property {string} state
 * @property {string} [reason]
 * @property {string | null} parent
 * @property {string | null} bus
 * @property {number} port
 * @property {string[]} claims
 * @property {{space: string, first: number | string, last: number | string}[]} ranges
 * @property {Device[]} children
 *
 * @typedef {object} Server
 * @property {string} host
 * @property {string} started
 * @property {string} time
 * @property {boolean} simulated
 * @property {boolean} takes_tokens
 * @property {string | null} client
 * @property {boolean} may_write
 */

export {};
