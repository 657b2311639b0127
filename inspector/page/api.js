// The admin API of the sandbox whose page this is.

import { recall, remember } from "./storage.js";

const TOKEN_KEY = `token:${location.pathname}`;

/** A problem document. Status 0 means that no answer came. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** Moves a token from the address into storage, so that no projector or copied link shows it. */
export function takeToken() {
  const given = new URLSearchParams(location.hash.slice(1));
  const token = given.get("token");
  if (token === null) return false;
  useToken(token);
  history.replaceState(null, "", `#/${given.get("view") ?? ""}`);
  return true;
}

/** @param {string} token */
export function useToken(token) {
  remember(TOKEN_KEY, token.trim());
}

/**
 * The path of another sandbox's admin API.
 * @param {string} id
 */
export function adminOf(id) {
  const root = location.pathname.replace(/(\/s\/[^/]+)?\/_admin\/$/, "");
  return `${root}${id === "default" ? "" : `/s/${encodeURIComponent(id)}`}/_admin/`;
}

/**
 * The address of another sandbox's page, which carries our token along.
 * @param {string} id
 * @param {string} [view]
 */
export function pageOf(id, view = "") {
  const token = recall(TOKEN_KEY);
  return `${adminOf(id)}#${token ? new URLSearchParams({ token, view }) : `/${view}`}`;
}

/**
 * @param {string} path
 * @returns {Promise<any>}
 */
export async function get(path) {
  return (await request("GET", path)).json();
}

/** @param {string} path */
export async function getFile(path) {
  return (await request("GET", path)).blob();
}

/**
 * An XML document, or `null` if there is none. The content security policy forbids `DOMParser`, so the request parses it.
 * @param {string} path
 * @returns {Promise<Document | null>}
 */
export function getXml(path) {
  return new Promise((resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open("GET", path);
    for (const [name, value] of credentials()) call.setRequestHeader(name, value);
    call.responseType = "document";
    call.addEventListener("loadend", () => {
      if (call.status === 200 || call.status === 404) resolve(call.responseXML);
      else reject(new Problem(call.status, `The answer has status ${call.status}.`));
    });
    call.send();
  });
}

/**
 * Changes something, and tells the page to catch up.
 * @param {"POST" | "PATCH" | "DELETE"} method
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<any>}
 */
export async function change(method, path, body) {
  const response = await request(method, path, body);
  dispatchEvent(new Event("sandboxchange"));
  return response.status === 204 ? null : response.json();
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [body]
 */
async function request(method, path, body) {
  const headers = credentials();
  if (body) headers.set("Content-Type", "application/json");
  const response = await fetch(path, { method, headers, body: JSON.stringify(body) }).catch(() => {
    throw new Problem(0, "mock-ti does not answer. Is it still running?");
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Problem(response.status, problem.detail ?? `The answer has status ${response.status}.`);
}

function credentials() {
  const token = recall(TOKEN_KEY);
  // A header cannot hold every text, and such a token is as wrong as none.
  return new Headers(token && /^[ -~]+$/.test(token) ? { Authorization: `Bearer ${token}` } : {});
}
