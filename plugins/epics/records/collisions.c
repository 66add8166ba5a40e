/* Finds two PVs that would have one name. */
#include "records/names.h"

#include <stdlib.h>
#include <string.h>

/* Of two that collide, the finding stands at the earlier kind: the one whose name a user is likelier to have chosen. */
enum kind { RECORD, READBACK, SUFFIX_ALIAS, IMAGE };

struct pv {
    char name[MAX_RECORD_NAME + sizeof IMAGE_ENDING];
    enum kind kind;
    size_t number; /* of its channel in the tree */
    bool is_told;  /* it collides with the one before it */
};

/* Gives their count. `out` may be NULL. */
static size_t list_pvs(hwt_tree *tree, const struct naming *naming, struct pv *out)
{
    size_t count = 0;
    for (size_t number = 0; number < naming->channel_count; number++) {
        const hwt_channel *channel = hwt_tree_channel(tree, number);
        const hwt_channel_info *info = hwt_channel_describe(channel);
        struct record_names names;
        const size_t name_count = names_for(naming, channel, &names) ? names.count : 0;
        for (size_t i = 0; i < name_count; i++) {
            const bool is_plain = i < names.plain_count;
            const struct {
                bool exists;
                enum kind kind;
                const char *side, *ending;
            } forms[] = {{true, is_plain ? RECORD : SUFFIX_ALIAS, "", ""},
                         {info->writable, is_plain ? READBACK : SUFFIX_ALIAS, input_suffix(channel), ""},
                         {info->is_image, IMAGE, input_suffix(channel), IMAGE_ENDING}};
            for (size_t f = 0; f < HWT_COUNT(forms); count += forms[f++].exists) {
                if (out && forms[f].exists) {
                    out[count] = (struct pv){.kind = forms[f].kind, .number = number};
                    stpcpy(stpcpy(stpcpy(out[count].name, names.items[i]), forms[f].side), forms[f].ending);
                }
            }
        }
    }
    return count;
}

static int by_name_then_kind(const void *left, const void *right)
{
    const struct pv *a = left;
    const struct pv *b = right;
    const int order = strcmp(a->name, b->name);
    return order                ? order
           : a->kind != b->kind ? (int)a->kind - (int)b->kind
                                : (a->number > b->number) - (a->number < b->number);
}

static const hwt_channel_info *info_of(hwt_tree *tree, const struct pv *pv)
{
    return hwt_channel_describe(hwt_tree_channel(tree, pv->number));
}

/* The channels of a numbered run share their info, and a pair of runs is worth one finding. */
static bool is_news(hwt_tree *tree, const struct pv *pvs, const struct pv *second)
{
    for (const struct pv *pv = second - 1; pv > pvs; pv--) {
        if (pv->is_told && info_of(tree, pv) == info_of(tree, second) &&
            info_of(tree, pv - 1) == info_of(tree, second - 1)) {
            return false;
        }
    }
    return true;
}

static const char *const kinds[] = {"the record", "the readback record", "a suffix alias", "the NTNDArray"};

/* Of two that collide, a channel of a device that describes itself gives way. Gives how many PVs remain. */
static size_t give_way(struct findings *findings, hwt_tree *tree, struct naming *naming, struct pv *pvs, size_t count)
{
    size_t kept = 0;
    for (const struct pv *pv = pvs; pv < pvs + count; pv++) {
        struct record_names names;
        const struct pv *other = kept && strcmp(pvs[kept - 1].name, pv->name) == 0 ? &pvs[kept - 1] : NULL;
        const hwt_channel *first = other ? hwt_tree_channel(tree, other->number) : NULL;
        const hwt_channel *second = hwt_tree_channel(tree, pv->number);
        if (!other || (level_for(first) == HWT_LOG_ERROR && level_for(second) == HWT_LOG_ERROR)) {
            pvs[kept++] = *pv;
            continue;
        }
        const bool first_yields = !names_for(naming, first, &names) || level_for(second) == HWT_LOG_ERROR;
        const hwt_channel *loser = first_yields ? first : second;
        if (names_for(naming, loser, &names)) {
            naming->colliding[naming->colliding_count++] = loser;
            report_channel(findings, HWT_LOG_WARNING, loser, "it gets no record, as '%s' is also the name of %s of %s",
                           pv->name + strlen(naming->prefix), kinds[(first_yields ? pv : other)->kind],
                           hwt_channel_name(first_yields ? second : first));
        }
        pvs[kept - 1] = first_yields ? *pv : *other;
    }
    return kept;
}

void collisions_check(struct findings *findings, hwt_tree *tree, struct naming *naming)
{
    const size_t listed = list_pvs(tree, naming, NULL);
    struct pv *pvs = calloc(listed + 1, sizeof *pvs);
    naming->colliding = (const hwt_channel **)calloc(naming->channel_count + 1, sizeof *naming->colliding);
    if (!pvs || !naming->colliding) {
        report_key(findings, HWT_LOG_ERROR, NULL, "out of memory");
        free(pvs);
        return;
    }
    list_pvs(tree, naming, pvs);
    qsort(pvs, listed, sizeof *pvs, by_name_then_kind);
    const size_t count = give_way(findings, tree, naming, pvs, listed);
    for (struct pv *pv = pvs + 1; pv < pvs + count; pv++) {
        pv->is_told = strcmp(pv[-1].name, pv->name) == 0 && is_news(tree, pvs, pv);
        if (pv->is_told) {
            report_channel(findings, HWT_LOG_ERROR, hwt_tree_channel(tree, pv[-1].number),
                           "'%s' is also the name of %s of %s; rename one of them, or list it in 'exclude'",
                           pv->name + strlen(naming->prefix), kinds[pv->kind],
                           hwt_channel_name(hwt_tree_channel(tree, pv->number)));
        }
    }
    free(pvs);
}
