// Settings that this browser remembers. Some browsers refuse storage, and then nothing is kept.

/** @param {string} name */
export function recall(name) {
  try {
    return localStorage.getItem(`cbci.${name}`);
  } catch {
    return null;
  }
}

/**
 * @param {string} name
 * @param {string} value
 */
export function remember(name, value) {
  try {
    localStorage.setItem(`cbci.${name}`, value);
  } catch {
    // The setting still holds until the page is closed.
  }
}
