import { defineModel } from 'selvedge/client';

/** The page checks a note with this before queueing it, and the server checks it again. */
export const NoteModel = defineModel({
  typeName: 'Note',
  alternateIdFields: [],
  fields: {
    place: { required: true, max: 80 },
    text: { required: true, max: 2000, index: false },
    shared: { required: true, default: false },
    owner: { required: true },
    author: { required: true },
  },
});
