// Pages only read. A form with data-api="METHOD /path" calls the API instead of posting:
//   data-send          "form" for multipart, "file" for a file as the body; JSON by default
//   data-body          fixed JSON to send
//   data-edits         it shows stored values, which somebody else may change meanwhile
//   data-for-anyone    it works whoever is signed in
//   data-signs-out     forget what was typed in this tab
//   data-confirm       a question to ask first
//   data-ask-first     let the server ask one, if the request would move the campaign on
//   data-then          where to go afterwards; by default the page reloads
//   data-done          a message to show after the reload
//   data-warns         show the reply's warnings with it
//   data-repeatable    sending it twice does no harm, so the page may say so
//   data-keeps-key     keep its Idempotency-Key through edits and reloads, until it has succeeded
// An input named "a.b" is the field b of the object a. With data-key="c", its value goes one level down, under c.
// What is typed is kept until it is sent: with data-stays-filled also afterwards, and with data-never-kept not at all.
// {name} in the path is filled from the form, and in data-then from the reply.
import { catchUp } from "./catching-up.js";
import { forgetAllDrafts, markAsSent, restoreDrafts } from "./drafts.js";
import { fieldsOf, unfold } from "./fields.js";
import { followServer, mayReload } from "./live.js";
import { clearError, notice, putInPageWords, showError } from "./messages.js";
import { forgetKey, isSending, sendForm } from "./requests.js";

function showToken(token) {
  const dialog = document.getElementById("token-dialog");
  document.getElementById("token").textContent = token;
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
}

function goOn(form, reply) {
  if ("warns" in form.dataset) sessionStorage.setItem("warnings", reply.warnings.join(" "));
  if (!mayReload()) {
    // The form that is in the way reloads the page when it is done.
    form.append(notice(form.dataset.done ?? "Done.", "calm"));
    return;
  }
  if (form.dataset.done) {
    sessionStorage.setItem("done", form.dataset.done);
    // A reload keeps the place on the page, and the message will stand at the top.
    scrollTo(0, 0);
  }
  if (form.dataset.then) location.assign(form.dataset.then.replace(/\{(\w+)\}/g, (_, name) => reply[name]));
  else location.reload();
}

// What is typed into a form while it is being sent would be neither sent nor kept.
function setBusy(form, button, isBusy) {
  button.disabled = isBusy;
  fieldsOf(form).forEach((field) => (field.inert = isBusy));
}

async function submit(form) {
  const button = form.querySelector("button:not([type=button])");
  clearError(form);
  setBusy(form, button, true);
  try {
    await catchUp(form);
    const reply = await sendForm(form);
    markAsSent(form);
    if (reply.token) await showToken(reply.token);
    forgetKey(form);
    if ("signsOut" in form.dataset) forgetAllDrafts();
    if (!mayReload()) setBusy(form, button, false);
    goOn(form, reply);
  } catch (error) {
    setBusy(form, button, false);
    showError(form, error, button);
  }
}

function showWhatWasDone() {
  const main = document.querySelector("main");
  if (sessionStorage.getItem("warnings")) main.prepend(notice(sessionStorage.getItem("warnings"), "warning"));
  if (sessionStorage.getItem("done")) main.prepend(notice(sessionStorage.getItem("done"), "calm"));
  sessionStorage.removeItem("warnings");
  sessionStorage.removeItem("done");
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (!form.dataset.api) return;
  event.preventDefault();
  if (!form.dataset.confirm || confirm(form.dataset.confirm)) submit(form);
});

// The browser says nothing about a wrong field that it cannot show.
document.addEventListener("invalid", ({ target }) => unfold(target), { capture: true });

document.addEventListener("click", async ({ target }) => {
  if (!("copy" in target.dataset)) return;
  const text = target.previousElementSibling;
  getSelection().selectAllChildren(text);
  // The clipboard needs HTTPS or localhost; elsewhere the text stays selected for Ctrl-C.
  if (!navigator.clipboard) return;
  await navigator.clipboard.writeText(text.textContent);
  target.textContent = "Copied";
});

addEventListener("beforeunload", (event) => isSending() && event.preventDefault());

for (const input of document.querySelectorAll("[data-local-zone]")) {
  input.defaultValue = Intl.DateTimeFormat().resolvedOptions().timeZone;
}
putInPageWords(document);
restoreDrafts();
showWhatWasDone();
followServer();
