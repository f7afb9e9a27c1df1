// Requests to the service, with its token if it needs one.

import { call } from "../shared/api.js";

let token = "";

export const hasToken = () => Boolean(token);

export function useToken(given) {
  token = given;
}

export function ask(path, body) {
  // A header holds bytes, and the service compares them with its token's UTF-8.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token));
  return call(path, { body, headers: token ? { Authorization: `Bearer ${bytes}` } : {} });
}

/** The decision for each request, or an object without a `winner` where there is none. */
export async function askAll(prefix, requests) {
  // Only dilemmas have a batch route.
  if (prefix) return Promise.all(requests.map((one) => ask(`${prefix}decide`, one).catch(() => ({}))));
  return (await ask("decide/batch", { requests })).results;
}
