// Runs in a notebook's page. It points the cell's frame at the viewer, or says why it cannot.
async function showViewer({ id, url, port, query, hub, colab }) {
  await new Promise((resolve) => setTimeout(resolve)); // the output may not be in the page yet
  const holder = document.getElementById(id), frame = holder.firstElementChild;
  const say = (text) => (holder.textContent = `gpurt: ${text}`);
  // A new frame, since the old one's load may yet fail, and its error page would abort this load.
  const open = (src) => frame.replaceWith(Object.assign(frame.cloneNode(), { src }));
  const attempt = (address, how) =>
    fetch(address, { ...how, signal: AbortSignal.timeout(10000) }).catch(() => null);

  if (colab) {
    if (!window.google?.colab?.kernel?.accessAllowed) return say("run this cell again, to start the viewer.");
    return open(new URL(query, await google.colab.kernel.proxyPort(port)));
  }
  if (!hub && (await attempt(url, { mode: "no-cors" }))) return;

  const config = JSON.parse(document.getElementById("jupyter-config-data")?.textContent ?? "{}");
  const route = hub || `${config.baseUrl ?? document.body.dataset.baseUrl ?? "/"}proxy/${port}/`;
  const answer = await attempt(route + query);
  if (answer?.headers.has("X-Gpurt")) {
    if (!answer.ok) return say(await answer.text());
    if (frame.getAttribute("src") !== route + query) open(route + query);
    return;
  }
  if (answer?.status >= 500) return say("the viewer has ended. Run this cell again.");
  const tunnel = `forward the port, as in ssh -L ${port}:127.0.0.1:${port} HOST`;
  say(
    `this browser cannot reach the viewer, on port ${port} of the kernel's machine. If it is still running, ` +
      `install jupyter-server-proxy where Jupyter's server runs, and start that again${hub ? "" : `; or ${tunnel}`}.`,
  );
}
