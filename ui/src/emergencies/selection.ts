import { emergencies } from "../live/feed";
import { Selection } from "../queue/Selection";

export const selection = new Selection(emergencies, (emergency) => emergency.on_board);
