// A page may have been open for days. Before one of its forms is sent, it finds out what has changed meanwhile.
import * as fields from "./fields.js";

const actorOf = (page) => page.querySelector("meta[name=actor]");

// Return a page as the server would give it now, or null if it gives none.
export async function freshPage(address) {
  try {
    const reply = await fetch(address, { headers: { Accept: "text/html" }, cache: "no-store" });
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    // A page that tells of the server's own fault does not know who is signed in.
    return actorOf(page) && reply.status < 429 ? page : null;
  } catch {
    return null;
  }
}

export class SignInError extends Error {}

// Return what is wrong, if this browser is no longer signed in as it was when the page opened.
export function changeOfSignIn(page) {
  const before = actorOf(document);
  const now = actorOf(page);
  if (!before.dataset.id || before.dataset.id === now.dataset.id) return null;
  if (!now.dataset.id) return "Your sign-in has ended.";
  return `This page is for ${before.content}, but this browser has since signed in as ${now.content}.`;
}

function mayReplace(field, theirs) {
  const shown = theirs.length > 300 ? `${theirs.slice(0, 300)}…` : theirs;
  const news = theirs ? `It is now:\n\n${shown}\n\n` : "It is now empty. ";
  return confirm(`Somebody else has changed “${fields.labelOf(field)}” meanwhile. ${news}Replace that with yours?`);
}

// Take over what others have saved. Where both have changed a field, ask.
// A field with data-affects-others, such as a time zone, changes what the user's own values mean.
function merge(form, page) {
  const identity = fields.identityOfForm(form);
  const freshForm = [...page.querySelectorAll("form[data-api]")].find((each) => fields.identityOfForm(each) === identity);
  if (!freshForm) return;
  // Its route holds a name, which may have changed.
  form.dataset.api = freshForm.dataset.api;
  let context = null;
  const freshFields = new Map(fields.fieldsOf(freshForm).map((field) => [fields.identityOfField(field), field]));
  for (const field of fields.fieldsOf(form)) {
    const fresh = freshFields.get(fields.identityOfField(field));
    if (!fresh || fields.storedTextOf(fresh) === fields.storedTextOf(field)) continue;
    const theirs = fields.storedTextOf(fresh);
    if (!fields.isChanged(field) && "affectsOthers" in field.dataset) context = field;
    if (!fields.isChanged(field)) fields.setText(field, theirs);
    else if (fields.textOf(field) !== theirs && !mayReplace(field, theirs)) {
      throw new fields.FieldError(field, "Nothing was saved, and the other change stands.");
    }
    fields.setStoredText(field, theirs);
  }
  if (!context) return;
  const news = `Somebody else has changed “${fields.labelOf(context)}” to ${context.value} meanwhile.`;
  throw new fields.FieldError(context, `${news} Nothing was saved. Check what you typed, and save again.`);
}

export async function catchUp(form) {
  const isEditing = "edits" in form.dataset;
  // The page for signing in is the cheapest one that says who is signed in.
  const page = await freshPage(isEditing ? location.href : "/sign-in");
  if (!page) return;
  const change = "forAnyone" in form.dataset ? null : changeOfSignIn(page);
  if (change) throw new SignInError(`${change} Nothing was sent, and what you typed is kept.`);
  document.querySelector("meta[name=csrf-token]").content = page.querySelector("meta[name=csrf-token]").content;
  if (isEditing) merge(form, page);
}
