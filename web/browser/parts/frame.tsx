import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';

const THEMES = ['auto', 'light', 'dark'];

function storedTheme(): string {
  try {
    return localStorage.getItem('theme') ?? 'auto';
  } catch {
    return 'auto'; // the browser allows no storage
  }
}

function ThemeChoice() {
  const [theme, setTheme] = useState(storedTheme);
  document.documentElement.dataset.theme = theme;
  const choose = (chosen: string) => {
    setTheme(chosen);
    localStorage.setItem('theme', chosen);
  };
  return (
    <select class="quiet" aria-label="Theme" value={theme} onChange={(event) => choose(event.currentTarget.value)}>
      {THEMES.map((each) => (
        <option key={each} value={each}>
          Theme: {each}
        </option>
      ))}
    </select>
  );
}

export interface Tab {
  label: string;
  href: string;
  isCurrent: boolean;
  count?: number;
  tone?: string;
}

interface FrameProps {
  title: string;
  home: { label: string; href: string };
  heading?: ComponentChildren;
  tabs?: Tab[];
  children: ComponentChildren;
}

export function Frame({ title, home, heading, tabs, children }: FrameProps) {
  useEffect(() => {
    document.title = `${title} · Spindle`;
  }, [title]);
  return (
    <>
      <header class="top">
        <button type="button" class="skip" onClick={() => document.querySelector('main')?.focus()}>
          Skip to the content
        </button>
        <div class="brand-row">
          <a class="brand" href={home.href}>
            <img src="static/icon.svg" alt="" width={22} height={22} />
            <b>Spindle</b> {home.label}
          </a>
          <ThemeChoice />
        </div>
        {heading}
        {tabs && (
          <nav aria-label="Sections">
            {tabs.map(({ label, href, isCurrent, count, tone = '' }) => (
              <a key={label} href={href} aria-current={isCurrent ? 'page' : undefined}>
                {label}
                {count ? <span class={`count ${tone}`}>{count.toLocaleString('en-US')}</span> : null}
              </a>
            ))}
          </nav>
        )}
      </header>
      <main tabIndex={-1}>{children}</main>
    </>
  );
}
