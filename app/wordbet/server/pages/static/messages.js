// The server's messages speak of the API's names and the commands' flags. A page shows its own labels instead.
import { SignInError } from "./catching-up.js";
import { fieldsOf, labelOf, unfold } from "./fields.js";

const pageLabels = Object.entries(JSON.parse(document.querySelector("meta[name=labels]")?.content ?? "{}"));
const NAMES_OF_FLAGS = { "--scale": "scale", "--encoding": "encoding", "--column": "text_column", "--raw": "raw" };
const FOR_OTHER_CLIENTS = / \((API: |--set |a campaign's setting: )[^)]*\)|, or with --[\w-]+,|, `wordbet campaign \w+` or POST \/\w+/g;
const NAME = new RegExp(
  [
    /"[^"\n]*"/, // Quoted text is the user's own, and matches only in order to be passed over.
    /`(?<marked>\w+)`/,
    /(?<flag>--[\w-]+)/,
    /(?<=^|[:;] )(?<faulty>[a-z]\w*(?:\.[\w ]+)*)(?=: )/,
    /(?<=[:,] )(?<listed>[a-z]\w*)(?=(?:, \w+)*\.(?: |$))/,
    /\b(?<bare>[a-z]+(?:_[a-z]+)+|corpus(?= looks| has))\b/,
  ].map((part) => part.source).join("|"),
  "g",
);

// Return the message in labels, and the names that it mentions.
function translate(message, labels) {
  const names = [];
  const text = message.replace(FOR_OTHER_CLIENTS, "").replace(NAME, (written, ...rest) => {
    const { marked, flag, faulty, listed, bare } = rest.at(-1);
    // A fault's place is a path, such as facts.link or questions.0.name. `items` is a file, and a setting too.
    const paths = faulty?.split(".").flatMap((part) => [`settings.${part}`, part]);
    const candidates = paths ?? [marked ?? NAMES_OF_FLAGS[flag] ?? listed ?? bare];
    const name = candidates.find((each) => labels.has(each));
    if (!name) return marked ? `“${marked}”` : written;
    names.push(name);
    return `“${labels.get(name)}”`;
  });
  return { text: tidied(text), names };
}

// A list with two wrong entries gives the same fault twice.
function tidied(text) {
  const faults = text.replace(/^Wrong settings: (?=“)/, "").replace(/”: (?=(is|may|must) )/g, "” ").split("; ");
  return [...new Set(faults)].join("; ");
}

// Parts of a page that show a stored message of the server have data-message.
export function putInPageWords(root) {
  for (const element of root.querySelectorAll("[data-message]")) {
    element.textContent = translate(element.textContent, new Map(pageLabels)).text;
  }
}

export function notice(text, kind) {
  const element = Object.assign(document.createElement("p"), { className: `notice ${kind}`, textContent: text });
  element.setAttribute("role", kind === "error" ? "alert" : "status");
  return element;
}

export function signInNotice(text, kind) {
  const element = notice(`${text} `, kind);
  const address = `/sign-in?${new URLSearchParams({ next: location.pathname + location.search })}`;
  element.append(Object.assign(document.createElement("a"), { href: address, textContent: "Sign in again" }));
  return element;
}

// A field goes by its whole name, and by the last part of that unless another field has it.
function fieldsByName(form) {
  const named = fieldsOf(form).filter((field) => field.name);
  const byLastPart = named.map((field) => [field.dataset.key ?? field.name.split(".").at(-1), field]);
  const byName = named.filter((field) => !field.dataset.key).map((field) => [field.name, field]);
  return new Map([...byLastPart, ...byName]);
}

function firstFieldSpokenOf(form, text) {
  const words = ` ${text.toLowerCase().replace(/[^\p{L}\d]+/gu, " ")} `;
  const placeOf = (field) => words.indexOf(` ${labelOf(field)?.toLowerCase()} `);
  const spokenOf = fieldsOf(form).filter((field) => placeOf(field) >= 0);
  return spokenOf.sort((one, other) => placeOf(one) - placeOf(other))[0];
}

function describe(form, error) {
  if (error.field) return { text: error.message, wrong: [error.field] };
  const byName = fieldsByName(form);
  const ownLabels = [...byName].map(([name, field]) => [name, labelOf(field)]);
  const { text, names } = translate(error.message, new Map([...pageLabels, ...ownLabels]));
  return { text, wrong: names.map((name) => byName.get(name)).filter(Boolean) };
}

// It stands beside the first field that it is about, and otherwise beside the button.
export function showError(form, error, button) {
  const isOfSignIn = error instanceof SignInError;
  const { text, wrong } = describe(form, error);
  const element = isOfSignIn ? signInNotice(error.message, "error") : notice(text, "error");
  // Only a refusal of the server, which has its status as the cause, can be about a field that it does not name.
  const field = wrong[0] ?? (error.cause ? firstFieldSpokenOf(form, text) : undefined);
  wrong.forEach((each) => each.setAttribute("aria-invalid", "true"));
  wrong.forEach(unfold);
  if (field?.closest("label")) field.closest("label").after(element);
  else form.append(element);
  unfold(element);
  (field ?? button).focus({ preventScroll: true });
  element.scrollIntoView({ block: field ? "center" : "nearest" });
}

export function clearError(form) {
  form.querySelectorAll(".notice:is(.error, .calm)[role]").forEach((each) => each.remove());
  form.querySelectorAll("[aria-invalid]").forEach((each) => each.removeAttribute("aria-invalid"));
}
