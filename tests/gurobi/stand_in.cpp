// THIS IS NOT GUROBI. It is a stand-in for tests: the part of Gurobi's C interface that nashcut calls, answered by
// HiGHS. It has Gurobi's status codes, signs and delayed deletions, as conventions.py checks them with gurobipy.
// Passing against it shows that the back end's own code is right under those conventions, and nothing more.

#include <string>
#include <vector>

#include "interfaces/highs_c_api.h"

namespace {
constexpr int NOT_AVAILABLE = 10005, UNKNOWN_ATTRIBUTE = 10004, OUT_OF_RANGE = 10006;
constexpr int LOADED = 1, OPTIMAL = 2, INFEASIBLE = 3, NODE_LIMIT = 8, INTERRUPTED = 11, NUMERIC = 12;
constexpr double GUROBI_INFINITY = 1e100;

struct Environment {
    double node_limit = GUROBI_INFINITY;
};

struct Model;
using Callback = int (*)(Model*, void*, int, void*);

struct Model {
    Environment environment;
    void* highs = Highs_create();
    std::vector<double> lower, upper;
    std::vector<HighsInt> dead_columns, dead_rows;
    int status = LOADED;
    bool terminated = false;
    Callback callback = nullptr;
    void* callback_data = nullptr;

    int width() const { return Highs_getNumCol(highs); }
    int height() const { return Highs_getNumRow(highs); }
};

int code(HighsInt status) { return status == kHighsStatusError ? OUT_OF_RANGE : 0; }

void poll(int, const char*, const HighsCallbackDataOut*, HighsCallbackDataIn* answer, void* data) {
    Model* model = static_cast<Model*>(data);
    if (model->callback) model->callback(model, nullptr, 0, model->callback_data);
    answer->user_interrupt = model->terminated;
}

int mark(std::vector<HighsInt>& marks, int size, int count, const int* indices) {
    marks.resize(size);
    for (int k = 0; k < count; k++) marks.at(indices[k]) = 1;
    return 0;
}

template <typename From, typename To>
int gather(const std::vector<From>& source, int count, const int* indices, To* values) {
    for (int k = 0; k < count; k++) values[k] = source.at(indices[k]);
    return 0;
}
}  // namespace

extern "C" {
void GRBversion(int* major, int* minor, int* technical) { *major = 13, *minor = 0, *technical = 0; }
const char* GRBgeterrormsg(Environment*) { return "the stand-in for Gurobi refuses this call"; }
int GRBemptyenvinternal(Environment** environment, int, int, int) { return *environment = new Environment, 0; }
int GRBstartenv(Environment*) { return 0; }
void GRBfreeenv(Environment* environment) { delete environment; }
Environment* GRBgetenv(Model* model) { return &model->environment; }
int GRBsetintparam(Environment*, const char*, int) { return 0; }
int GRBgetintparam(Environment*, const char* name, int* value) { return *value = name == std::string("UpdateMode"), 0; }
void GRBterminate(Model* model) { model->terminated = true; }

int GRBsetdblparam(Environment* environment, const char* name, double value) {
    if (name == std::string("NodeLimit")) environment->node_limit = value;
    return 0;
}

int GRBnewmodel(Environment* environment, Model** made, const char*, int, double*, double*, double*, char*, char**) {
    Model* model = *made = new Model{*environment};
    Highs_setBoolOptionValue(model->highs, "output_flag", 0);
    Highs_setIntOptionValue(model->highs, "threads", 1);
    Highs_setStringOptionValue(model->highs, "presolve", "off");
    for (const char* gap : {"mip_rel_gap", "mip_abs_gap"}) Highs_setDoubleOptionValue(model->highs, gap, 0);
    for (const char* name : {"primal_feasibility_tolerance", "dual_feasibility_tolerance", "mip_feasibility_tolerance"})
        Highs_setDoubleOptionValue(model->highs, name, 1e-9);
    Highs_setCallback(model->highs, poll, model);
    Highs_startCallback(model->highs, kHighsCallbackSimplexInterrupt);
    return code(Highs_startCallback(model->highs, kHighsCallbackMipInterrupt));
}

int GRBfreemodel(Model* model) {
    Highs_destroy(model->highs);
    delete model;
    return 0;
}

int GRBsetcallbackfunc(Model* model, Callback callback, void* data) {
    model->callback = callback, model->callback_data = data;
    return 0;
}

int GRBaddvar(Model* model, int count, int* rows, double* values, double cost, double lower, double upper, char type,
              const char*) {
    model->status = LOADED;
    model->lower.push_back(lower), model->upper.push_back(upper);
    int error = code(Highs_addCol(model->highs, cost, lower, upper, count, rows, values));
    if (error || type == 'C') return error;
    return code(Highs_changeColIntegrality(model->highs, model->width() - 1, kHighsVarTypeInteger));
}

int GRBaddconstr(Model* model, int count, int* columns, double* values, char sense, double side, const char*) {
    model->status = LOADED;
    double lower = sense == '<' ? -GUROBI_INFINITY : side, upper = sense == '>' ? GUROBI_INFINITY : side;
    return code(Highs_addRow(model->highs, lower, upper, count, columns, values));
}

int GRBdelvars(Model* model, int count, int* at) { return mark(model->dead_columns, model->width(), count, at); }
int GRBdelconstrs(Model* model, int count, int* at) { return mark(model->dead_rows, model->height(), count, at); }

int GRBupdatemodel(Model* model) {
    if (!model->dead_rows.empty()) {
        model->dead_rows.resize(model->height());
        Highs_deleteRowsByMask(model->highs, model->dead_rows.data());
        model->status = LOADED;
    }
    if (!model->dead_columns.empty()) {
        model->dead_columns.resize(model->width());
        for (int column = model->width() - 1; column >= 0; column--) {
            if (!model->dead_columns[column]) continue;
            model->lower.erase(model->lower.begin() + column), model->upper.erase(model->upper.begin() + column);
        }
        Highs_deleteColsByMask(model->highs, model->dead_columns.data());
        model->status = LOADED;
    }
    model->dead_rows.clear(), model->dead_columns.clear();
    return 0;
}

int GRBoptimize(Model* model) {
    model->terminated = false;
    if (model->environment.node_limit < 1e9)
        Highs_setIntOptionValue(model->highs, "mip_max_nodes", static_cast<int>(model->environment.node_limit));
    Highs_run(model->highs);
    HighsInt status = Highs_getModelStatus(model->highs);
    model->status = status == kHighsModelStatusOptimal         ? OPTIMAL
                    : status == kHighsModelStatusInfeasible    ? INFEASIBLE
                    : status == kHighsModelStatusSolutionLimit ? NODE_LIMIT
                    : status == kHighsModelStatusInterrupt     ? INTERRUPTED
                                                               : NUMERIC;
    return 0;
}

int GRBgetintattr(Model* model, const char* attribute, int* value) {
    std::string name = attribute;
    *value = name == "Status" ? model->status : name == "NumVars" ? model->width() : 0;
    if (name == "NumConstrs") *value = model->height();
    return name == "Status" || name.rfind("Num", 0) == 0 ? 0 : UNKNOWN_ATTRIBUTE;
}

int GRBgetdblattr(Model* model, const char* attribute, double* value) {
    if (attribute != std::string("IterCount")) return UNKNOWN_ATTRIBUTE;
    HighsInt iterations = 0;
    if (Highs_getIntInfoValue(model->highs, "simplex_iteration_count", &iterations) != kHighsStatusOk) return NOT_AVAILABLE;
    return *value = iterations, 0;
}

int GRBsetdblattrelement(Model* model, const char* attribute, int column, double value) {
    std::string name = attribute;
    model->status = LOADED;
    if (name == "Obj") return code(Highs_changeColCost(model->highs, column, value));
    if (name != "LB" && name != "UB") return UNKNOWN_ATTRIBUTE;
    (name == "LB" ? model->lower : model->upper).at(column) = value;
    return code(Highs_changeColBounds(model->highs, column, model->lower[column], model->upper[column]));
}

int GRBsetdblattrlist(Model* model, const char* attribute, int count, int* at, double* values) {
    int error = 0;
    for (int k = 0; k < count && !error; k++) error = GRBsetdblattrelement(model, attribute, at[k], values[k]);
    return error;
}

int GRBgetdblattrlist(Model* model, const char* attribute, int count, int* at, double* values) {
    std::string name = attribute;
    std::vector<double> columns(model->width()), rows(model->height());
    if (name == "FarkasDual") {
        HighsInt found = 0;
        if (model->status == INFEASIBLE) Highs_getDualRay(model->highs, &found, rows.data());
        for (double& multiplier : rows) multiplier = -multiplier;
        return found ? gather(rows, count, at, values) : NOT_AVAILABLE;
    }
    if (name != "X" && name != "Pi") return UNKNOWN_ATTRIBUTE;
    if (model->status != OPTIMAL) return NOT_AVAILABLE;
    Highs_getSolution(model->highs, columns.data(), nullptr, nullptr, rows.data());
    return gather(name == "X" ? columns : rows, count, at, values);
}

int GRBgetintattrlist(Model* model, const char* attribute, int count, int* at, int* values) {
    std::string name = attribute;
    if (name != "VBasis" && name != "CBasis") return UNKNOWN_ATTRIBUTE;
    if (model->status != OPTIMAL) return NOT_AVAILABLE;
    std::vector<HighsInt> columns(model->width()), rows(model->height());
    Highs_getBasis(model->highs, columns.data(), rows.data());
    for (HighsInt& status : columns) status = std::vector<int>{-1, 0, -2, -3, -3}.at(status);
    for (HighsInt& status : rows) status = status == kHighsBasisStatusBasic ? 0 : -1;
    return gather(name == "VBasis" ? columns : rows, count, at, values);
}
}
