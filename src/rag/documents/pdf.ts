import { loadOptional, messageOf, throwIfAborted } from '../../core/index.js';
import { Skip } from './skip.js';

/** Ligatures such as "ﬁ" would hide a word from a search. */
const LIGATURE = /[\uFB00-\uFB06]/g;

/** The text layer of a PDF, with a blank line between pages. */
export async function pdfText(bytes: Uint8Array, signal?: AbortSignal): Promise<string> {
  const { getDocumentProxy } = await loadOptional('unpdf@1', 'Reading a PDF', async () => {
    const unpdf = await import('unpdf');
    // Version 2 imports on Node 20, and only fails here.
    await unpdf.getResolvedPDFJS();
    return unpdf;
  }).catch((error: unknown) => {
    throw new Skip('missing_dependency', messageOf(error));
  });
  // The parser takes over the buffer that it is given, and prints warnings unless told not to.
  const pdf = await getDocumentProxy(new Uint8Array(bytes), { verbosity: 0 }).catch((error: unknown) => {
    throw error instanceof Error && error.name === 'PasswordException'
      ? new Skip('encrypted', 'The PDF needs a password. Save a copy without one.')
      : new Skip('unreadable', `The PDF is damaged. Export it again. (${messageOf(error)})`);
  });
  try {
    const pages: string[] = [];
    for (let number = 1; number <= pdf.numPages; number++) {
      throwIfAborted(signal);
      const { items } = await (await pdf.getPage(number)).getTextContent();
      pages.push(items.map((item) => ('str' in item ? item.str + (item.hasEOL ? '\n' : '') : '')).join(''));
    }
    const text = pages.join('\n\n').replace(LIGATURE, (ligature) => ligature.normalize('NFKC'));
    if (text.trim()) return text;
    throw new Skip('scanned', 'The PDF has no text to read, as with a scan. Run it through OCR.');
  } finally {
    await pdf.loadingTask.destroy();
  }
}
