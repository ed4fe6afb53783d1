// Every page works without this script. It saves round trips, and reads files.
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

document.addEventListener("click", addValue);
document.addEventListener("change", readFile);
document.querySelectorAll("[data-needs-script]").forEach((element) => {
  element.hidden = false;
});
