// Every page works without this script. It saves round trips, narrows lists, and reads files.
"use strict";

// Gives an attribute of the editor one more empty control.
function addValue(event) {
  const button = event.target.closest("button[data-adds-value]");
  const last = button && button.previousElementSibling;
  if (!last || !last.matches("input, textarea")) {
    return;
  }
  event.preventDefault();
  const control = last.cloneNode();
  ["id", "autofocus", "aria-invalid"].forEach((name) => control.removeAttribute(name));
  control.value = "";
  last.after(control);
  control.focus();
}

// Puts the chosen file, in base64, into the control that the form sends.
function readFile(event) {
  const picker = event.target;
  if (!picker.matches("input[data-fills]")) {
    return;
  }
  const control = document.getElementById(picker.dataset.fills);
  const [file] = picker.files;
  const limit = Number(picker.dataset.maxBytes);
  const isTooLarge = Boolean(file) && file.size > limit;
  picker.setCustomValidity(isTooLarge ? `A file may have at most ${limit / 1024 / 1024} MiB.` : "");
  control.value = "";
  if (file && picker.reportValidity()) {
    const reader = new FileReader();
    reader.addEventListener("load", () => {
      control.value = reader.result.slice(reader.result.indexOf(",") + 1);
    });
    reader.readAsDataURL(file);
  }
}

// Hides the choices that lack the typed text, but for those that are ticked.
function narrow(event) {
  const search = event.target;
  if (search.matches("input[data-narrows]")) {
    const text = search.value.trim().toLowerCase();
    document.getElementById(search.dataset.narrows).querySelectorAll("label").forEach((label) => {
      label.hidden = !label.control.checked && !label.control.value.toLowerCase().includes(text);
    });
  }
}

// Asks for the page that the form's preview button leads to, and takes the preview from it.
async function fetchPreview(form) {
  const body = new URLSearchParams(new FormData(form));
  body.set("preview", "1");
  const page = await fetch(form.action, { method: "POST", body }).then((response) => response.text(), () => "");
  const preview = new DOMParser().parseFromString(page, "text/html").getElementById("preview");
  return preview ? preview.childNodes : ["The server did not answer, or your session has ended."];
}

// It waits for a pause in the typing, and drops an answer that a later keystroke has outdated.
function keepPreviewing(form) {
  let latest;
  form.addEventListener("input", (event) => {
    // From here on the preview says what is wrong.
    const error = document.getElementById(`error-${event.target.name}`);
    if (error) {
      form.querySelector(`[aria-describedby="${error.id}"]`).removeAttribute("aria-describedby");
      event.target.removeAttribute("aria-invalid");
      error.remove();
    }
    clearTimeout(latest);
    const own = setTimeout(async () => {
      const nodes = await fetchPreview(form);
      if (own === latest) {
        document.getElementById("preview").replaceChildren(...nodes);
      }
    }, 200);
    latest = own;
  });
}

document.querySelectorAll("form[data-previews]").forEach(keepPreviewing);
document.querySelectorAll("[data-without-script]").forEach((element) => {
  element.hidden = true;
});
document.addEventListener("input", narrow);
// Enter in the box that narrows a list must not save the form around it.
document.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input[data-narrows]")) {
    event.preventDefault();
  }
});
document.addEventListener("click", addValue);
document.addEventListener("change", readFile);
document.querySelectorAll("[data-needs-script]").forEach((element) => {
  element.hidden = false;
});
