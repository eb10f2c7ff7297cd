// What was typed and not yet sent outlives a reload, a visit to another page and a new sign-in. It stays in its tab.
import * as fields from "./fields.js";
import { notice } from "./messages.js";

const PREFIX = "draft ";
const actor = document.querySelector("meta[name=actor]").dataset.id;

// A password is never written down, and a browser fills in its name by itself. Terms may change, so are accepted anew.
const isNeverKept = (field) => field.type === "password" || field.autocomplete === "username" || "neverKept" in field.dataset;

function storageKeyOf(form) {
  // The form for a new campaign differs by its query.
  const page = location.pathname + (form.dataset.then ? location.search : "");
  return `${PREFIX}${actor} ${page} ${fields.identityOfForm(form)}`;
}

function draftOf(field) {
  if (field.type === "file") return { file: field.files[0].name };
  return { text: fields.textOf(field), stored: fields.storedTextOf(field) };
}

function keep(form, { wasSent }) {
  const isWorthKeeping = (field) => (wasSent ? "staysFilled" in field.dataset : !isNeverKept(field));
  const changed = fields.fieldsOf(form).filter(fields.isChanged).filter(isWorthKeeping);
  // A time means nothing without the zone in which it was typed.
  const context = fields.fieldsOf(form).filter((field) => "affectsOthers" in field.dataset && "edits" in form.dataset);
  const kept = [...changed, ...context];
  const drafts = Object.fromEntries(kept.map((field) => [fields.identityOfField(field), draftOf(field)]));
  if (changed.length) sessionStorage.setItem(storageKeyOf(form), JSON.stringify({ drafts, wasSent }));
  else sessionStorage.removeItem(storageKeyOf(form));
}

export function markAsSent(form) {
  form.querySelector(".draft")?.remove();
  fields.fieldsOf(form).forEach((field) => field.classList.remove("unsent"));
  keep(form, { wasSent: true });
  if ("edits" in form.dataset) fields.fieldsOf(form).forEach((each) => fields.setStoredText(each, fields.textOf(each)));
  else form.reset();
}

export function forgetAllDrafts() {
  const keys = Object.keys(sessionStorage).filter((key) => key.startsWith(PREFIX));
  keys.forEach((key) => sessionStorage.removeItem(key));
}

function discard(form) {
  sessionStorage.removeItem(storageKeyOf(form));
  form.reset();
  // Only the server knows what is stored by now.
  location.reload();
}

function noteOnDraft(form, lostFiles) {
  const files = lostFiles.length ? ` Choose ${lostFiles.join(" and ")} again.` : "";
  const note = notice(`What you typed here has not been sent yet.${files} `, "draft");
  const button = Object.assign(document.createElement("button"), { type: "button", className: "link" });
  button.textContent = "Discard it";
  button.addEventListener("click", () => discard(form));
  note.append(button);
  return note;
}

function restore(form, { drafts, wasSent }) {
  const restored = [];
  const lostFiles = [];
  for (const field of fields.fieldsOf(form)) {
    const draft = drafts[fields.identityOfField(field)];
    if (draft?.file) lostFiles.push(draft.file);
    // A browser lets no page choose a file.
    if (!draft || draft.file || draft.text === fields.storedTextOf(field)) continue;
    if (field.options && ![...field.options].some((option) => option.value === draft.text)) continue;
    fields.setText(field, draft.text);
    // Saving then asks first, if somebody else has changed the same field since it was typed.
    if ("edits" in form.dataset) fields.setStoredText(field, draft.stored);
    restored.push(field);
  }
  restored.forEach(fields.unfold);
  if (wasSent || !(restored.length || lostFiles.length)) return;
  restored.forEach((field) => field.classList.add("unsent"));
  const note = noteOnDraft(form, lostFiles);
  const first = form.querySelector(":scope > :is(label, details, .fields)");
  if (first) first.before(note);
  else form.append(note);
}

// The drafts of a form that a page now lacks are left alone, since it may come back.
export function restoreDrafts(root = document) {
  for (const form of root.querySelectorAll("form[data-api]")) {
    const kept = sessionStorage.getItem(storageKeyOf(form));
    if (kept) restore(form, JSON.parse(kept));
  }
}

document.addEventListener("input", ({ target }) => {
  if (target.form?.dataset.api) keep(target.form, { wasSent: false });
});
