// Every data-live part follows the server: often while one is data-busy, and now and then while one is data-waiting.
// A part with data-reload-when-done reloads the page once it is no longer busy.
import { changeOfSignIn, freshPage } from "./catching-up.js";
import { restoreDrafts } from "./drafts.js";
import { fieldsOf, isChanged } from "./fields.js";
import { putInPageWords, signInNotice } from "./messages.js";
import { isSending } from "./requests.js";

const WHILE_BUSY_MS = 2000;
const WHILE_WAITING_MS = 5000;

// A reload would cut off an upload, or take away a token that is shown only once.
export const mayReload = () => !isSending() && !document.querySelector("dialog[open]");

function isInUse(part) {
  const isBeingFilled = fieldsOf(part).some((field) => isChanged(field) || field === document.activeElement);
  return isBeingFilled || part.open || part.querySelector("form .notice[role], button:disabled, details[open]");
}

function replaceKeepingPlace(part, next) {
  const identity = (element) => `${element.form?.dataset.api} ${element.href} ${element.ariaLabel}`;
  const focused = part.contains(document.activeElement) && identity(document.activeElement);
  const sideways = part.querySelector(".scroll")?.scrollLeft;
  const down = part.scrollTop;
  part.replaceWith(next);
  restoreDrafts(next);
  next.scrollTop = down;
  next.querySelector(".scroll")?.scrollTo(sideways ?? 0, 0);
  const controls = [...next.querySelectorAll("a, button, .scroll")];
  controls.find((control) => identity(control) === focused)?.focus({ preventScroll: true });
}

// Rows with an id come and go around the one that is in use.
function followRows(part, next) {
  const rowsOf = (parent) => [...parent.querySelectorAll(":scope > [id]")];
  const freshRows = rowsOf(next);
  const isGone = (row) => !freshRows.some((fresh) => fresh.id === row.id);
  rowsOf(part).filter((row) => isGone(row) && !isInUse(row)).forEach((row) => row.remove());
  part.append(...freshRows.filter((fresh) => !document.getElementById(fresh.id)));
}

function follow(page) {
  putInPageWords(page);
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = page.getElementById(part.id);
    if (!next || next.isEqualNode(part)) continue;
    const isDone = "reloadWhenDone" in part.dataset && !("busy" in next.dataset);
    if (isInUse(part)) followRows(part, next);
    else if (!isDone) replaceKeepingPlace(part, next);
    else if (mayReload()) location.reload();
  }
}

function sayWhyItStandsStill(change) {
  const said = document.getElementById("standing-still");
  if (!change) said?.remove();
  if (!change || said) return;
  const element = signInNotice(`${change} So this page is no longer brought up to date.`, "warning");
  element.id = "standing-still";
  document.querySelector("main").prepend(element);
}

async function refresh() {
  const page = document.hidden ? null : await freshPage(location.href);
  if (page) {
    const change = changeOfSignIn(page);
    sayWhyItStandsStill(change);
    if (!change) follow(page);
  }
  followServer();
}

export function followServer() {
  if (document.querySelector("[data-busy]")) setTimeout(refresh, WHILE_BUSY_MS);
  else if (document.querySelector("[data-waiting]")) setTimeout(refresh, WHILE_WAITING_MS);
}
