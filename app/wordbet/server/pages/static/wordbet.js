// Pages only read. A form with data-api="METHOD /path" calls the API instead of posting:
//   data-send          "form" for multipart, "file" for a file as the body; JSON by default
//   data-body          fixed JSON to send
//   data-changed-only  send only what the user changed
//   data-confirm       a question to ask first
//   data-ask-first     let the server ask one, if the request would move the campaign on
//   data-then          where to go afterwards; by default the page reloads
//   data-done          a message to show after the reload
//   data-warns         show the reply's warnings with it
//   data-repeatable    sending it twice does no harm, so the page may say so
//   data-keeps-key     keep its Idempotency-Key through edits and reloads, until it has succeeded
// An input named "a.b" is the field b of the object a. With data-key="c", its value goes one level down, under c.
// {name} in the path is filled from the form, and in data-then from the reply.
"use strict";

const REFRESH_MS = 2000;
const NEEDS_CONFIRMING = 428;
const keptKeyName = `key of ${location.pathname}`;

function valueOf(input) {
  if (input.type === "checkbox") return input.checked;
  if (input.type === "file") return input.files[0] ?? null;
  if (input.value === "" && "optional" in input.dataset) return null;
  if (input.type === "number") return Number(input.value);
  if ("numbers" in input.dataset) return input.value.split(/[\s,;]+/).filter(Boolean).map(Number);
  if ("questions" in input.dataset) return input.value.split("\n").filter((line) => line.trim()).map(questionOf);
  const time = input.type === "date" && input.nextElementSibling?.value;
  return time ? `${input.value}T${time}` : input.value;
}

function questionOf(line) {
  const [name, ...choices] = line.split("|").map((part) => part.trim());
  return { name, choices: choices.filter(Boolean) };
}

function valuesOf(form) {
  const values = {};
  for (const input of [...form.elements].filter((input) => input.name && !input.disabled)) {
    const path = input.name.split(".");
    if ("key" in input.dataset) path.push(input.dataset.key);
    const field = path.pop();
    const owner = path.reduce((outer, name) => (outer[name] ??= {}), values);
    owner[field] = valueOf(input);
  }
  return values;
}

const firstValues = new Map([...document.querySelectorAll("[data-changed-only]")].map((form) => [form, valuesOf(form)]));

function multipart(values) {
  const body = new FormData();
  for (const [name, value] of Object.entries(values)) {
    // A null setting means "no limit", but a null option means "the default".
    const nullAsAbsent = (_, each) => (name === "settings" ? each : (each ?? undefined));
    if (value?.constructor === Object) body.append(name, JSON.stringify(value, nullAsAbsent));
    else if (value !== null) body.append(name, value);
  }
  return body;
}

function requestOf(form) {
  const values = { ...valuesOf(form), ...JSON.parse(form.dataset.body ?? "{}") };
  for (const [name, first] of Object.entries(firstValues.get(form) ?? {})) {
    if (JSON.stringify(first) === JSON.stringify(values[name])) delete values[name];
  }
  const [method, template] = form.dataset.api.split(" ");
  const path = template.replace(/\{(\w+)\}/g, (_, name) => {
    const value = values[name];
    delete values[name];
    return encodeURIComponent(value);
  });
  if (form.dataset.send === "form") return { method, path, body: multipart(values) };
  if (form.dataset.send !== "file") return { method, path, body: JSON.stringify(values), type: "application/json" };
  const { file, ...options } = values;
  const query = new URLSearchParams(Object.entries(options).filter(([, value]) => value !== null));
  return { method, path: `${path}?${query}`, body: file, type: "application/octet-stream" };
}

// XMLHttpRequest, because fetch cannot report an upload's progress.
function send({ method, path, body, type, advice }, key, bar) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, path);
    request.responseType = "json";
    request.setRequestHeader("X-CSRF-Token", document.querySelector("[name=csrf-token]").content);
    request.setRequestHeader("Idempotency-Key", key);
    if (type) request.setRequestHeader("Content-Type", type);
    request.upload.onprogress = ({ loaded, total }) => {
      if (loaded < total) bar.value = loaded / total;
      else bar.removeAttribute("value");
    };
    request.onerror = () => reject(new Error(`No reply came from the server. ${advice}`));
    request.onload = () => {
      if (request.status < 400) return resolve(request.response ?? {});
      // Without a detail it is from a proxy, which may have passed the request on.
      const message = request.response?.detail ?? `The server answered ${request.status}. ${advice}`;
      reject(new Error(message, { cause: request.status }));
    };
    request.send(body);
  });
}

async function sendAskingFirst(request, key, bar) {
  try {
    return await send({ ...request, path: `${request.path}?ask_first=true` }, key, bar);
  } catch (error) {
    if (error.cause !== NEEDS_CONFIRMING) throw error;
    if (!confirm(error.message)) throw new Error("Nothing was saved.");
    return send(request, key, bar);
  }
}

function notice(text, kind) {
  const element = Object.assign(document.createElement("p"), { className: `notice ${kind}`, textContent: text });
  element.setAttribute("role", kind === "error" ? "alert" : "status");
  return element;
}

function showToken(token) {
  const dialog = document.getElementById("token-dialog");
  document.getElementById("token").textContent = token;
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}

function adviceAfterLostReply(form) {
  if ("repeatable" in form.dataset) return "It is safe to try again.";
  return "It may have been done all the same. Reload the page and look, before you try again.";
}

function newKey() {
  const bytes = crypto.getRandomValues(new Uint8Array(24));
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

// By its key the server knows a repeat. A form keeps it until it is edited.
function keyOf(form) {
  if (!("keepsKey" in form.dataset)) return (form.dataset.key ??= newKey());
  const key = sessionStorage.getItem(keptKeyName) ?? newKey();
  sessionStorage.setItem(keptKeyName, key);
  return key;
}

document.addEventListener("input", ({ target }) => delete target.form?.dataset.key);

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  if (form.dataset.confirm && !confirm(form.dataset.confirm)) return;
  const button = form.querySelector("button");
  const bar = document.createElement("progress");
  bar.setAttribute("aria-label", "Upload");
  form.querySelector(".notice")?.remove();
  if (form.dataset.send) form.append(bar);
  button.disabled = true;
  try {
    const sendIt = "askFirst" in form.dataset ? sendAskingFirst : send;
    const request = { ...requestOf(form), advice: adviceAfterLostReply(form) };
    const reply = await sendIt(request, keyOf(form), bar);
    if (reply.token) await showToken(reply.token);
    if ("keepsKey" in form.dataset) sessionStorage.removeItem(keptKeyName);
    if ("warns" in form.dataset) sessionStorage.setItem("warnings", reply.warnings.join(" "));
    if (form.dataset.done) sessionStorage.setItem("done", form.dataset.done);
    if (form.dataset.then) location.assign(form.dataset.then.replace(/\{(\w+)\}/g, (_, name) => reply[name]));
    else location.reload();
  } catch (error) {
    form.append(notice(error.message, "error"));
    form.lastChild.scrollIntoView({ block: "nearest" });
    button.disabled = false;
    button.focus();
  } finally {
    bar.remove();
  }
});

document.addEventListener("click", async ({ target }) => {
  if (!("copy" in target.dataset)) return;
  const text = target.previousElementSibling;
  getSelection().selectAllChildren(text);
  // The clipboard needs HTTPS or localhost; elsewhere the text stays selected for Ctrl-C.
  if (!navigator.clipboard) return;
  await navigator.clipboard.writeText(text.textContent);
  target.textContent = "Copied";
});

// While a part of the page is data-busy, every data-live part follows the server.
async function refresh() {
  if (!document.querySelector("[data-busy]")) return;
  try {
    const reply = document.hidden ? null : await fetch(location.href);
    const fresh = new DOMParser().parseFromString(reply?.ok ? await reply.text() : "", "text/html");
    for (const part of document.querySelectorAll("[data-live]")) {
      const next = fresh.getElementById(part.id);
      const isInUse = part.querySelector("form .notice, button:disabled, details[open]");
      if (!next || isInUse || next.isEqualNode(part)) continue;
      if ("reloadWhenDone" in part.dataset && !("busy" in next.dataset)) return location.reload();
      replaceKeepingPlace(part, next);
    }
  } catch {
    // The server is away; try again at the next turn.
  }
  setTimeout(refresh, REFRESH_MS);
}

function replaceKeepingPlace(part, next) {
  const identity = (element) => `${element.form?.dataset.api} ${element.href} ${element.ariaLabel}`;
  const focused = part.contains(document.activeElement) && identity(document.activeElement);
  const sideways = part.querySelector(".scroll")?.scrollLeft;
  const down = part.scrollTop;
  part.replaceWith(next);
  next.scrollTop = down;
  next.querySelector(".scroll")?.scrollTo(sideways ?? 0, 0);
  const controls = [...next.querySelectorAll("a, button, .scroll")];
  controls.find((control) => identity(control) === focused)?.focus({ preventScroll: true });
}

setTimeout(refresh, REFRESH_MS);

for (const input of document.querySelectorAll("[data-local-zone]")) {
  input.value = Intl.DateTimeFormat().resolvedOptions().timeZone;
}

if (sessionStorage.getItem("warnings")) {
  document.querySelector("main").prepend(notice(sessionStorage.getItem("warnings"), "warning"));
  sessionStorage.removeItem("warnings");
}

if (sessionStorage.getItem("done")) {
  document.querySelector("main").prepend(notice(sessionStorage.getItem("done"), "calm"));
  sessionStorage.removeItem("done");
  history.scrollRestoration = "manual";
  scrollTo(0, 0);
}
