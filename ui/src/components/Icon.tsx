import type { ReactNode } from "react";

// Drawn here, so that no meaning depends on a font or on colour alone.
const ICONS = {
  triangle: <path d="M8 1.5 15 14H1Z" fill="currentColor" stroke="none" />,
  circle: <circle cx="8" cy="8" r="6" fill="currentColor" stroke="none" />,
  diamond: <path d="M8 2l6 6-6 6-6-6Z" />,
  tick: <path d="m3 8.5 3.5 3.5L13 4" />,
  cross: <path d="m3.5 3.5 9 9m0-9-9 9" />,
  speaker: <path d="M2 6v4h2.5L8 13V3L4.5 6Zm9-.5a3.5 3.5 0 0 1 0 5m2-7.5a7 7 0 0 1 0 10" />,
  collapsed: <path d="m6 3 5 5-5 5" />,
  expanded: <path d="m3 6 5 5 5-5" />,
  dash: <path d="M3 8h10" />,
};

export type IconName = keyof typeof ICONS;

export function Icon({ name }: { name: IconName }): ReactNode {
  return (
    <svg className="icon" viewBox="0 0 16 16" aria-hidden="true">
      {ICONS[name]}
    </svg>
  );
}
