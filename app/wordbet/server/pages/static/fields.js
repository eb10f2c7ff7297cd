// A form's fields: what they hold, what the server wrote into them, and what they are called.

export function fieldsOf(form) {
  return [...form.querySelectorAll("input:not([type=hidden]), select, textarea")].filter((field) => !field.disabled);
}

// It is the same after a reload. Two forms may call one route, but then they have different fields.
// A form whose route can change has an id.
export function identityOfForm(form) {
  if (form.hasAttribute("id")) return form.getAttribute("id");
  const route = form.dataset.api.split("?")[0];
  return [route, form.dataset.body, form.querySelector("[name]")?.name].join(" ");
}

// The time beside a date has no name.
export function identityOfField(field) {
  return [field.name || field.getAttribute("aria-label"), field.dataset.key].join(" ");
}

export function textOf(field) {
  return field.type === "checkbox" ? String(field.checked) : field.value;
}

export function setText(field, text) {
  if (field.type === "checkbox") field.checked = text === "true";
  else field.value = text;
}

export function storedTextOf(field) {
  if (field.type === "checkbox") return String(field.defaultChecked);
  if (!field.options) return field.defaultValue;
  const chosen = [...field.options].find((option) => option.defaultSelected) ?? field.options[0];
  return chosen?.value ?? "";
}

export function setStoredText(field, text) {
  const shown = textOf(field);
  if (field.type === "checkbox") field.defaultChecked = text === "true";
  else if (!field.options) field.defaultValue = text;
  else for (const option of field.options) option.defaultSelected = option.value === text;
  setText(field, shown);
}

export function isChanged(field) {
  return textOf(field) !== storedTextOf(field);
}

export function labelOf(field) {
  const caption = field.closest("label")?.querySelector("span");
  return caption?.firstChild.textContent.trim() ?? field.placeholder;
}

export function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

// An error that is shown beside a field. Its message is already in the page's words.
export class FieldError extends Error {
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}
