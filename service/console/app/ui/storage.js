// The browser's storage, which may be full or forbidden. The console works without it.

/** @param {() => Storage} storage */
function store(storage) {
  // Services under different prefixes of one origin share its storage.
  const prefix = `lockstep:${location.pathname}:`;
  return {
    /** @param {string} name */
    get(name) {
      try {
        return storage().getItem(prefix + name);
      } catch {
        return null;
      }
    },
    /** @param {string} name @param {string} value empty to forget it */
    set(name, value) {
      try {
        if (value) storage().setItem(prefix + name, value);
        else storage().removeItem(prefix + name);
      } catch {
        // Only the next visit would have read it.
      }
    },
  };
}

export const forTab = store(() => sessionStorage);
export const forBrowser = store(() => localStorage);
