/** Calls to the server. They outlast its absence: while it is away or wants a token, they wait and then go on. */

import { signal as createSignal } from "@preact/signals";
import { remembered } from "../state/storage";
import { pause } from "./latest";

const RETRY_MS = 1000;
/** What a proxy answers for a server that is down, and the server for a broker that is. */
const AWAY = [502, 503, 504];

export const token = remembered("token");
export const needsToken = createSignal(false);
/** Why the server cannot be reached, while it cannot. */
export const outage = createSignal<string | null>(null);

export class Problem extends Error {
  constructor(
    detail: string,
    readonly status: number,
    /** What else the server said of it. */
    readonly fields: object,
  ) {
    super(detail);
  }
}

export type Query = Record<string, string | number | number[] | undefined>;

export interface Call {
  method?: "POST" | "DELETE";
  query?: Query;
  body?: object | Blob;
  signal?: AbortSignal;
}

export function address(path: string, query: Query = {}): URL {
  const url = new URL(`api/v1/${path}`, document.baseURI);
  for (const [key, value] of Object.entries(query)) {
    if (value !== undefined && value !== "") url.searchParams.set(key, String(value));
  }
  return url;
}

async function problemOf(response: Response): Promise<Problem> {
  const { detail, ...fields } = await response.json().catch(() => ({}));
  return new Problem(
    typeof detail === "string" ? detail : `The server answered ${response.status}.`,
    response.status,
    fields,
  );
}

function attempt(path: string, { method, query, body, signal }: Call): Promise<Response> {
  const headers = new Headers();
  if (token.peek()) headers.set("Authorization", `Bearer ${token.peek()}`);
  if (body) headers.set("Content-Type", body instanceof Blob ? "application/octet-stream" : "application/json");
  const content = body instanceof Blob ? body : JSON.stringify(body);
  return fetch(address(path, query), { method, headers, body: content, signal });
}

export interface Reply<T> {
  status: number;
  headers: Headers;
  content: T;
}

export async function call<T>(
  path: string,
  options: Call,
  read: (response: Response) => Promise<T>,
): Promise<Reply<T>> {
  const signal = options.signal ?? new AbortController().signal;
  for (;;) {
    signal.throwIfAborted();
    const tried = token.peek();
    try {
      const response = await attempt(path, options);
      if (!response.ok) throw await problemOf(response);
      const content = await read(response);
      outage.value = null;
      return { status: response.status, headers: response.headers, content };
    } catch (error) {
      signal.throwIfAborted();
      if (error instanceof Problem && !AWAY.includes(error.status)) {
        outage.value = null;
        if (error.status !== 401) throw error;
        if (token.peek() === tried) needsToken.value = true;
        while (needsToken.peek()) await pause(100, signal);
      } else if (error instanceof Problem || error instanceof TypeError) {
        outage.value = error instanceof Problem ? error.message : "The server cannot be reached.";
        await pause(RETRY_MS, signal);
      } else {
        throw error;
      }
    }
  }
}

export function callJson<T>(path: string, options: Call = {}): Promise<Reply<T>> {
  return call(path, options, (response) => response.json());
}

export async function fetchJson<T>(path: string, options: Call = {}): Promise<T> {
  return (await callJson<T>(path, options)).content;
}
