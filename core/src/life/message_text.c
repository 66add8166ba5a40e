#include "life/message_text.h"

#include <string.h>

static const char blanks[] = " \t\r\n";

/* Moves the word at `*from` to `*to`, without its quotes. */
static const char *take_word(const char **from, char **to)
{
    char quote = '\0';
    for (; **from && (quote || !strchr(blanks, **from)); ++*from) {
        if (**from == '\\' && quote != '\'') {
            if (!(*from)[1]) {
                return "it ends in a backslash";
            }
            *(*to)++ = *++*from;
        } else if (**from == quote) {
            quote = '\0';
        } else if (!quote && (**from == '"' || **from == '\'')) {
            quote = **from;
        } else {
            *(*to)++ = **from;
        }
    }
    return quote ? "a quote is not closed" : NULL;
}

const char *message_split(char *text, const char *words[MAX_WORDS + 1])
{
    size_t count = 0;
    char *to = text;
    words[0] = NULL;
    for (const char *from = text + strspn(text, blanks); *from;) {
        if (count == MAX_WORDS) {
            return "it has more than 64 words";
        }
        char *word = to;
        const char *problem = take_word(&from, &to);
        if (problem) {
            return problem;
        }
        from += strspn(from, blanks);
        *to++ = '\0';
        words[count++] = word;
        words[count] = NULL;
    }
    return count ? NULL : "it is empty";
}

static char *put_word(char *out, const char *word)
{
    const bool quoted = !*word || word[strcspn(word, " \t\r\n\"'\\")];
    out = stpcpy(out, quoted ? "\"" : "");
    for (; *word; word++) {
        out = stpcpy(out, *word == '"' || *word == '\\' ? "\\" : "");
        *out++ = *word;
    }
    return stpcpy(out, quoted ? "\" " : " ");
}

const char *message_format_reply(const hwt_reply *reply, char out[REPLY_LINE_LENGTH + 1])
{
    char *end = put_word(put_word(out, reply->name), reply->id);
    end = put_word(put_word(end, hwt_status_name(reply->status)), reply->text);
    end[-1] = '\0';
    return out;
}
