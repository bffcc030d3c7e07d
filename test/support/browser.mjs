import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const onPath = process.env.PATH.split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));

export const CHROMIUM = [process.env.SPINDLE_CHROMIUM, ...onPath].find((path) => path && existsSync(path));

/** One browser for a file's tests. Gives what opens a page, whose test fails if it logs an error or asks another host. */
export function sharedBrowser() {
  let browser;
  afterAll(async () => (await browser)?.close());
  return async (url, options = {}) => {
    browser ??= chromium.launch({ executablePath: CHROMIUM });
    const page = await (await browser).newPage({ viewport: { width: 1280, height: 900 }, ...options });
    page.setDefaultTimeout(40_000);
    const errors = [];
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    page.on('pageerror', (error) => errors.push(error.stack));
    page.on('dialog', (dialog) => errors.push(`A script ran: ${dialog.message()}`) && dialog.dismiss());
    page.on('request', (request) => new URL(request.url()).hostname !== '127.0.0.1' && errors.push(request.url()));
    onTestFinished(async () => {
      const logged = [...errors];
      await page.close();
      expect(logged).toEqual([]);
    });
    await page.goto(url);
    return Object.assign(page, {
      /** For a test that has caused errors on purpose. */
      takeErrors: () => errors.splice(0),
      follow: (name) => page.getByRole('link', { name }).first().click(),
      /** Waits until the page says this. */
      shows: (text) => page.getByText(text).filter({ visible: true }).first().waitFor(),
      /** Waits until a row of the table of these things says this. */
      row: (table, text) =>
        page.getByRole('table', { name: table }).getByRole('row').filter({ hasText: text }).first().waitFor(),
      settled: () =>
        page.waitForFunction(
          () => document.querySelector('main')?.children.length && !document.querySelector('[aria-busy]'),
        ),
    });
  };
}
