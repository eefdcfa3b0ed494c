import { refuse } from '../issues.ts';
import { StringFieldProcessor } from './scalars.ts';

/** The longest address that SMTP can carry. */
const MAX_EMAIL_LENGTH = 254;

/** Checks the outline of an address, in any script. Only a message sent to it can tell more. */
export class EmailFieldProcessor extends StringFieldProcessor {
  override toInternalValue(data: unknown): string {
    const text = super.toInternalValue(data);
    const isAddress =
      text.length <= MAX_EMAIL_LENGTH &&
      /^[^\s\p{Cc}@<>(),;:"\\]+@(?:[\p{L}\p{M}\p{N}-]+\.)+[\p{L}\p{M}\p{N}-]{2,}$/u.test(text);
    return isAddress ? text : refuse('email', 'must be an email address');
  }
}
