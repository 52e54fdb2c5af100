#include "plugin/engine/report/fields.h"

#include <string.h>

void tally_add(struct tally *tally, const char *name, uint64_t value)
{
	Status__Counter *counter;

	if (!value)
		return;
	for (size_t i = 0; i < tally->count; i++)
		if (!strcmp(tally->counters[i].name, name)) {
			tally->counters[i].value += value;
			return;
		}
	if (tally->count == TALLY_SIZE)
		return;
	counter = &tally->counters[tally->count];
	tally->list[tally->count++] = counter;
	status__counter__init(counter);
	SET_TEXT(counter, name, name);
	SET(counter, value, value);
}
