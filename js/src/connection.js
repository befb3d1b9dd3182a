// Marks a widget whose page has lost its server. ipywidgets only notices a kernel that the server says is gone.

/** A page often finds its server again sooner. */
export const PATIENCE_MS = 1500;

/**
 * @param {any} kernel The host's connection, where it shows one.
 * @param {Element} whole
 * @param {AbortSignal} stopped
 */
export function watchConnection(kernel, whole, stopped) {
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  function follow() {
    clearTimeout(timer);
    const mark = () => whole.classList.toggle("phik-offline", kernel.connectionStatus !== "connected");
    timer = setTimeout(mark, kernel.connectionStatus === "connected" ? 0 : PATIENCE_MS);
  }
  kernel?.connectionStatusChanged?.connect(follow);
  stopped.addEventListener("abort", () => {
    clearTimeout(timer);
    kernel?.connectionStatusChanged?.disconnect(follow);
  });
}
