/** A card that shows one key at a time. */

import { h } from "../dom.js";
import { keyName, visible } from "../key-name.js";
import { hasOneKey } from "../labels.js";
import { loader } from "../latest.js";
import { remember } from "../router.js";
import { card, labelled, select } from "../views/parts.js";

/** `show(key, signal)` gives the content. The address keeps the choice under `parameter`. */
export function perKeyCard(collection, title, options, show) {
  const { label = collection.words.Key, keys, parameter, params, signal, ...header } = options;
  const onchange = () => {
    remember({ [parameter]: picker.value });
    load();
  };
  const choices = keys.map((key) => [key, visible(key)]);
  const picker = select({ id: `choose-${parameter}`, onchange }, choices, params[parameter]);
  const body = h("div", { class: "stack loads" });
  const load = loader(body, signal, async (latest) => [
    // The control cuts a long name short.
    !hasOneKey(collection) && h("h3", null, keyName(picker.value)),
    await show(picker.value, latest),
  ]);
  load();
  const actions = keys.length > 1 && labelled(label, picker);
  return card(title, { ...header, actions }, body);
}
