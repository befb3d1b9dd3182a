import { Window } from "happy-dom";

const page = new Window();
Object.assign(globalThis, { document: page.document, ResizeObserver: page.ResizeObserver });

/** Render a module against a stand-in for its kernel model. `sent` collects its messages. */
export function mount(module, state, classes = []) {
  const handlers = new Map();
  const sent = [];
  const model = {
    get: (name) => (name === "_dom_classes" ? classes : state),
    send: (message) => sent.push(message),
    on: (event, handler) => handlers.set(event, handler),
    off: (event) => handlers.delete(event),
  };
  const el = document.body.appendChild(document.createElement("div"));
  const unmount = module.render({ model, el });
  const answer = (changes = {}) => {
    state = { ...state, ...changes };
    handlers.get("change:state")();
  };
  return { el, sent, answer, unmount, handlers };
}

export function fire(target, type, fields = {}) {
  target.dispatchEvent(Object.assign(new page.Event(type, { bubbles: true, cancelable: true }), fields));
}
