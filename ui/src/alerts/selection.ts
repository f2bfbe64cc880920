import { alerts } from "../live/feed";
import { Selection } from "../queue/Selection";

export const selection = new Selection(alerts, (alert) => alert.in_queue);
export const { select } = selection;
