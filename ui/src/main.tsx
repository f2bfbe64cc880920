import "@fontsource-variable/inter/wght.css";
import "./styles/theme.css";
import "./styles/controls.css";
import "./styles/shell.css";
import "./styles/alerts.css";
import "./styles/panels.css";
import "./styles/map.css";
import "./styles/criteria.css";
import "./styles/ladder.css";
import "./styles/history.css";

import { createRoot } from "react-dom/client";

import { App } from "./App";

createRoot(document.getElementById("root")!).render(<App />);
