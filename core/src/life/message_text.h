/* "NAME [correlation-id [parameter...]]", and the line that answers it. */
#ifndef HWT_LIFE_MESSAGE_TEXT_H
#define HWT_LIFE_MESSAGE_TEXT_H

#include <hwtree/app.h>

enum { MESSAGE_LENGTH = 1023, MAX_WORDS = 64, REPLY_LINE_LENGTH = 2100 };

/* Splits `text` in place, and ends `words` with a NULL. Gives NULL, or what is wrong with the text. */
const char *message_split(char *text, const char *words[MAX_WORDS + 1]);
/* "NAME id status text", quoted so that message_split gives the four back. Returns `out`. */
const char *message_format_reply(const hwt_reply *reply, char out[REPLY_LINE_LENGTH + 1]);

#endif
