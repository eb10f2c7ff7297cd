// From a form to a call of the API.
import { FieldError, isChanged, labelOf } from "./fields.js";

const NEEDS_CONFIRMING = 428;
const keptKeyName = `key of ${location.pathname}`;
let formsBeingSent = 0;

export const isSending = () => formsBeingSent > 0;

const timeBeside = (input) => (input.type === "date" ? input.nextElementSibling : null);

function valueOf(input) {
  if (input.type === "checkbox") return input.checked;
  if (input.type === "file") return input.files[0] ?? null;
  const time = timeBeside(input)?.value;
  if (time && !input.value) {
    throw new FieldError(input, `“${labelOf(input)}” has a time but no date. Give a date, or clear the time too.`);
  }
  if (input.value === "" && "optional" in input.dataset) return null;
  if (input.type === "number") return Number(input.value);
  if ("numbers" in input.dataset) return input.value.split(/[\s,;]+/).filter(Boolean).map(Number);
  if ("questions" in input.dataset) return input.value.split("\n").filter((line) => line.trim()).map(questionOf);
  return time ? `${input.value}T${time}` : input.value;
}

function questionOf(line) {
  const [name, ...choices] = line.split("|").map((part) => part.trim());
  return { name, choices: choices.filter(Boolean) };
}

// A PATCH leaves out what the user did not change, so that it undoes nobody else's change.
function inputsToSend(form, method) {
  const inputs = [...form.elements].filter((input) => input.name && !input.disabled);
  if (method !== "PATCH") return inputs;
  return inputs.filter((input) => isChanged(input) || (timeBeside(input) && isChanged(timeBeside(input))));
}

function valuesOf(inputs) {
  const values = {};
  for (const input of inputs) {
    const path = input.name.split(".");
    if ("key" in input.dataset) path.push(input.dataset.key);
    const field = path.pop();
    const owner = path.reduce((outer, name) => (outer[name] ??= {}), values);
    owner[field] = valueOf(input);
  }
  return values;
}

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
  const [method, template] = form.dataset.api.split(" ");
  const values = { ...valuesOf(inputsToSend(form, method)), ...JSON.parse(form.dataset.body ?? "{}") };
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

// A browser refuses to read a file that has changed since it was chosen. In a request, that looks like a lost reply.
async function requireReadableFiles(form) {
  for (const input of form.querySelectorAll("input[type=file]")) {
    const [file] = input.files;
    const reader = file?.stream().getReader();
    try {
      await reader?.read();
      await reader?.cancel();
    } catch {
      input.value = "";
      throw new FieldError(input, `The file ${file.name} has changed or moved since you chose it. Choose it again.`);
    }
  }
}

// XMLHttpRequest, because fetch cannot report an upload's progress.
function send({ method, path, body, type, advice, key }, bar) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, path);
    request.responseType = "json";
    request.setRequestHeader("X-CSRF-Token", document.querySelector("meta[name=csrf-token]").content);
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

async function sendAskingFirst(request, bar) {
  try {
    return await send({ ...request, path: `${request.path}?ask_first=true` }, bar);
  } catch (error) {
    if (error.cause !== NEEDS_CONFIRMING) throw error;
    if (!confirm(error.message)) throw new Error("Nothing was saved.");
    return send(request, bar);
  }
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

export function forgetKey(form) {
  delete form.dataset.key;
  if ("keepsKey" in form.dataset) sessionStorage.removeItem(keptKeyName);
}

document.addEventListener("input", ({ target }) => delete target.form?.dataset.key);

// Return the server's reply, or throw an error for the user.
export async function sendForm(form) {
  const request = { ...requestOf(form), advice: adviceAfterLostReply(form), key: keyOf(form) };
  await requireReadableFiles(form);
  const bar = document.createElement("progress");
  bar.setAttribute("aria-label", "Upload");
  if (form.dataset.send) form.append(bar);
  formsBeingSent += 1;
  try {
    return await ("askFirst" in form.dataset ? sendAskingFirst(request, bar) : send(request, bar));
  } catch (error) {
    // A file may also change while it is on its way.
    if (!error.cause) await requireReadableFiles(form);
    throw error;
  } finally {
    formsBeingSent -= 1;
    bar.remove();
  }
}
